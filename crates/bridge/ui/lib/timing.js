import { ApiError } from "./api.js";

/** @param {number} ms */
export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/**
 * Gives a function that asks for `job` to run in the background. Runs never overlap and are `ms`
 * apart, and one always begins after the last asking. A failed request is left to the next run.
 * @param {number} ms
 * @param {() => unknown} job
 */
export function paced(ms, job) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      try {
        await job();
      } catch (error) {
        if (!(error instanceof ApiError)) reportError(error);
      }
      await sleep(ms);
    }
    isRunning = false;
  };
}
