// Tells TypeScript about the two imports that are not of a module's own exports.

declare module "*.css" {
  const sheet: CSSStyleSheet;
  export default sheet;
}

/** The text of one script that holds that module and all that it imports, for a worker. */
declare module "*.js?script" {
  const text: string;
  export default text;
}
