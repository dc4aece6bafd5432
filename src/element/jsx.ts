// The build compiles JSX to calls of these, which makes a smaller script than the automatic runtime does.
export { Fragment, h } from 'preact';
