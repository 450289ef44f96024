// What another site's page loads. The server sends it joined with all that it imports.

import { GazecastPlayer } from "./player.js";

// A page may load this from more than one server.
if (!customElements.get("gazecast-player")) {
  customElements.define("gazecast-player", GazecastPlayer);
}
