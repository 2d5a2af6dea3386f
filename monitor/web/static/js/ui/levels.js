/** The level's step on the five-colour scale, for `data-tone`; empty if there is no level. */
export function toneOf(level, levels) {
  if (level == null) return "";
  const rank = levels.indexOf(level);
  if (rank < 0 || levels.length < 2) return "unranked";
  return String(Math.round((4 * rank) / (levels.length - 1)));
}
