export default class CountReporter {
  onRunComplete(_contexts, results) {
    const failed = results.numFailedTests + results.numRuntimeErrorTestSuites;
    const skipped = results.numPendingTests > 0 ? `, ${results.numPendingTests} skipped` : '';
    // On exit, so that it follows Jest's own summary.
    process.once('exit', () =>
      console.log(`${results.numPassedTests} passed, ${failed} failed${skipped}`),
    );
  }
}
