// Tells TypeScript what importing a style sheet gives.
declare module "*.css" {
  const sheet: CSSStyleSheet;
  export default sheet;
}
