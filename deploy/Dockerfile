# One image for every service. From the root of the repository:
#   docker build -f deploy/Dockerfile -t keyloom .

FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The optional packages are embedded PostgreSQL and a Node for older machines.
RUN npm ci --omit=optional --ignore-scripts
COPY tsconfig.json ./
COPY apps apps
COPY libs libs
RUN npx tsc --incremental false

FROM node:24-bookworm-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --omit=optional --ignore-scripts

FROM node:24-bookworm-slim
WORKDIR /app
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000
COPY package.json LICENSE ./
COPY docs/openapi.json docs/
COPY scripts/keyloom.mjs scripts/
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
USER 1000:1000
EXPOSE 3000
ENTRYPOINT ["node", "scripts/keyloom.mjs"]
CMD ["--help"]
