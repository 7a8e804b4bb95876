/** For error messages. A bundled app has no package.json to read, so a test keeps this in step. */
export const VERSION = '1.0.0'
