// Runs first on gazecast's own page. If the rest of the page does not arrive, it loads it again.

{
  const CHECK_MS = 500;
  // A browser may not say that a page was cut off, and seem to load it for ever. The patience
  // doubles with each try, so that on a very slow link the page still arrives.
  const tries = history.state?.tries ?? 0;
  const patience_ms = Math.min(2000 * 2 ** tries, 60_000);
  const started_ms = performance.now();
  const timer = setInterval(() => {
    if (document.getElementById("end-of-page")) {
      clearInterval(timer);
      if (tries) history.replaceState(null, "");
    } else if (performance.now() - started_ms >= patience_ms) {
      clearInterval(timer);
      history.replaceState({ tries: tries + 1 }, "");
      location.reload();
    }
  }, CHECK_MS);
}
