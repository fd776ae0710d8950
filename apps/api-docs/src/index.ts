export { gatewayMap } from './gateway-map.js';
export { openApiDocument } from './openapi-document.js';
