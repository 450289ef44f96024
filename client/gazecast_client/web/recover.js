// Runs first on gazecast's own page. If the rest of the page never arrives, it loads it again.

{
  const CHECK_MS = 1000;
  const PATIENCE_MS = 20_000;
  const started_ms = performance.now();
  const timer = setInterval(() => {
    const loading = document.readyState === "loading";
    if (loading && performance.now() - started_ms < PATIENCE_MS) return;
    clearInterval(timer);
    if (!document.getElementById("end-of-page")) location.reload();
  }, CHECK_MS);
}
