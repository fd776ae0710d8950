// Sources import `./x.js` for `./x.ts`, as Node's ESM rules require of compiled code.
module.exports = (request, options) => {
  const isSource = request.startsWith('.') && !/node_modules|\/dist\//.test(options.basedir);
  if (isSource) {
    try {
      return options.defaultResolver(request.replace(/\.js$/, '.ts'), options);
    } catch {
      // It really is JavaScript.
    }
  }
  return options.defaultResolver(request, options);
};
