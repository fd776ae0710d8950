export default async function tearDown() {
  await globalThis.keyloomCleanup?.disposeAsync();
}
