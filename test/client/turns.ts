/** What some work gives, and how many turns of the event loop others had meanwhile. */
export async function countingTurns(work) {
  let turns = 0;
  const count = () => {
    turns++;
    ticker = setImmediate(count);
  };
  let ticker = setImmediate(count);
  try {
    return { value: await work(), turns };
  } finally {
    clearImmediate(ticker);
  }
}
