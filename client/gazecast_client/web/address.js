// Turns a server's link into what a connection needs.

/** @typedef {{socket: URL, token: string, foreign: boolean}} Address */

/**
 * Throws an error whose message names cause and cure.
 * @param {string} link As `gazecast serve` prints it. It may be relative to the page.
 * @returns {Address} `foreign` says that the server is not the page's own.
 */
export function addressOf(link) {
  const url = URL.canParse(link, document.baseURI) ? new URL(link, document.baseURI) : null;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new Error("The player's src must be the link that gazecast serve prints.");
  }
  const local = /^(localhost|127\.[\d.]+|\[::1\])$/.test(url.hostname);
  if (location.protocol === "https:" && url.protocol === "http:" && !local) {
    throw new Error("A page on HTTPS needs a server on HTTPS. Give gazecast serve --tls-cert.");
  }
  // Behind a proxy the server may have a folder of its own, named with or without a last slash.
  const folder = url.pathname.replace(/\/(index\.html)?$/, "");
  const socket = new URL(`${url.origin.replace("http", "ws")}${folder}/ws${url.search}`);
  const token = new URLSearchParams(url.hash.slice(1)).get("token") ?? "";
  return { socket, token, foreign: url.origin !== location.origin };
}
