// The viewer's screen, where nobody has said what it is like.

export const MM_PER_INCH = 25.4;
// Of the shorter side, in the units of `screen`.
const LARGEST_PHONE = 600;

/** The usual size and distance for this kind of device: a desktop, a phone or a tablet. */
export function guessScreen() {
  if (!matchMedia("(pointer: coarse)").matches) return { diagonal_in: 24, distance_cm: 65 };
  if (Math.min(screen.width, screen.height) < LARGEST_PHONE) {
    return { diagonal_in: 6.1, distance_cm: 30 };
  }
  return { diagonal_in: 11, distance_cm: 40 };
}
