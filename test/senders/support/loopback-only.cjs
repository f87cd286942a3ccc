// Loaded into each sender. Their settings turn off every outside call that is known; this stops any other.
const { Socket } = require('node:net');

const { connect } = Socket.prototype;

Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : second;
  if (typeof host !== 'string' || ['127.0.0.1', 'localhost'].includes(host)) return connect.apply(this, args);
  console.error(`Refused a connection to ${host}`);
  process.nextTick(() => this.destroy(new Error(`${host} is not on this machine.`)));
  return this;
};
