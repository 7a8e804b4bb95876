// Tests run the built package. Its source maps lead the report back to lib.
export default () => ['dist/**/*.js', 'lib/**/*.ts']
