// Added to whichever page the participant's screen shows. It reloads when another page is due.
import { Connection } from "../ui/connection.js";
import { ratingsScreen } from "./ratings-screen.js";

const shown = document.body.dataset.studyScreen;
const answer = (question, values) => connection.send({ type: "answer", question, values });
const ratings = shown === "participant" ? ratingsScreen(answer) : null;

const connection = new Connection("/participant/feed", {
  opened: () => connection.send({ screen: shown }),
  received(view) {
    if (view.screen !== shown) return location.reload();
    ratings?.(view);
    connection.send({ screen: shown });
  },
  lost() {
    // The form stays, so that a short break in the connection does not cost its answers.
    if (!document.querySelector(".tlx")) ratings?.({ phase: "waiting" });
  },
});
