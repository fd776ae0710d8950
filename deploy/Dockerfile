# One image for every service. From the root of the repository:
#   docker build -f deploy/Dockerfile -t keyloom .
# The optional secrets `npmrc` and `cafile` reach npm, and no layer; see docs/operate/deployment.md.
# With buildah, add `--ulimit nofile=4096:4096`: npm opens more files than it allows by default.

ARG BASE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# With the optional packages, because esbuild's binary is one.
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc --mount=type=secret,id=cafile \
    npm ci --ignore-scripts --no-audit
COPY . .
# The image holds what the npm package holds, so `files` in package.json is the only list.
# The dependencies come from the next stage.
RUN npm run build \
    && npm pkg delete bundleDependencies \
    && npm pack --silent --ignore-scripts --pack-destination /tmp \
    && tar -xzf /tmp/keyloom-*.tgz -C /tmp

FROM ${BASE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# The optional packages are embedded PostgreSQL and a Node for older machines.
# Types and source maps are nearly half of what the packages ship, and Node loads neither.
# npm's own record of the packages names the registry that they came from.
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc --mount=type=secret,id=cafile \
    npm ci --omit=dev --omit=optional --ignore-scripts --no-audit \
    && rm node_modules/.package-lock.json \
    && find node_modules -type f -regex '.*\.\([cm]?ts\|map\|tsbuildinfo\)' -delete

FROM ${BASE_IMAGE}
# Nothing is installed at run time, so the package managers go.
RUN cd /usr/local/bin \
    && rm -rf npm npx corepack yarn yarnpkg ../lib/node_modules /opt/yarn-* \
    && ln -s /app/scripts/keyloom.mjs keyloom
# A new volume takes the owner of the folder that it covers, and Compose keeps credentials in these.
RUN mkdir /credentials && cd /credentials \
    && mkdir owner config sessions ceremonies step-up projection webhooks notices \
    && chown 1000:1000 *
LABEL org.opencontainers.image.version=0.3.0
WORKDIR /app
ENV NODE_ENV=production HOST=:: PORT=3000
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /tmp/package .
USER 1000:1000
EXPOSE 3000
ENTRYPOINT ["node", "scripts/keyloom.mjs"]
CMD ["--help"]
