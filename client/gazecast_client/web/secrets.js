// What a link holds after its #. It moves from the address bar to this tab's own storage, so that
// a reload keeps it and a screenshot does not.

const given = new URLSearchParams(location.hash.slice(1));
try {
  for (const name of ["token", "bridge"]) {
    const value = given.get(name) ?? sessionStorage.getItem(`gazecast.${name}`);
    if (value === null) continue;
    given.set(name, value);
    sessionStorage.setItem(`gazecast.${name}`, value);
  }
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
} catch {
  // Storage is switched off, so the link stays in the address bar.
}

/**
 * That part of the link, or "" if it had none.
 * @param {"token" | "bridge"} name
 */
export function secret(name) {
  return given.get(name) ?? "";
}
