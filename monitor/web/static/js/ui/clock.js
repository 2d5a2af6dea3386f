// Turns this page's times into the EEG's clock, by the quickest of the latest round trips.

const KEPT = 20;
const trips = [];

export const clockQuestion = () => ({ type: "clock", page: performance.now() });

export function takeClockAnswer({ page, server }) {
  const now = performance.now();
  trips.push({ length: now - page, offset: server - (page + now) / 2000 });
  trips.splice(0, trips.length - KEPT);
}

export function forgetClock() {
  trips.length = 0;
}

export const knowsClock = () => trips.length > 0;

export function eegTime(pageTime) {
  const quickest = trips.reduce((best, trip) => (trip.length < best.length ? trip : best));
  return pageTime / 1000 + quickest.offset;
}
