// gazecast's own page: a player, with controls, figures and a choice of where gaze comes from.

import { BridgeGaze, bridgeLink } from "./bridge.js";
import { Controls } from "./controls.js";
import { Details } from "./details.js";
import { element } from "./dom.js";
import { GazecastPlayer } from "./player.js";
import { ReplayGaze } from "./replay.js";
import { secret } from "./secrets.js";
import { Setup } from "./setup.js";

/** @import { Choice } from "./setup.js" */

customElements.define("gazecast-player", GazecastPlayer);

const player = element("player", GazecastPlayer);
const link = bridgeLink();
const bridge = link && new BridgeGaze(link, player);
new Setup(player, { bridged: bridge !== null, onChoice: choose });
new Controls(player);
new Details(player);

/** @param {Choice} choice */
function choose(choice) {
  if (choice === "bridge" && bridge) {
    player.follow(bridge);
    bridge.start();
  } else if (typeof choice === "string") {
    player.followPointer();
  } else {
    player.follow(new ReplayGaze(choice));
    player.restart(); // A recording belongs to the video's start.
  }
}

player.addEventListener("state", () => {
  // Enter then presses the notice's button.
  if (player.state === "ended" || player.state === "refused") player.focus();
});
// A link that is pasted into an open tab changes only the fragment.
addEventListener("hashchange", () => location.reload());

if (bridge) player.follow(bridge);
const transport = new URLSearchParams(location.search).get("transport");
if (transport) player.setAttribute("transport", transport);
player.src = `./${location.search}#token=${encodeURIComponent(secret("token"))}`;
