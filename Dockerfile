FROM node:22-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
COPY scripts/build/package.json scripts/build/
RUN npm ci --omit=dev --ignore-scripts
COPY tsconfig.json LICENSE ./
COPY scripts/build scripts/build
COPY schema schema
COPY src src
RUN node scripts/build/build.js && rm dist/testing*
# While the manifest names the tests' tools, npm keeps the esbuild that they share with the build.
RUN npm pkg delete workspaces devDependencies && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
COPY data data
# COPY keeps a file's mode, and a checkout made under umask 077 is closed to the user node.
RUN chmod -R a+rX package.json LICENSE schema data dist

FROM node:22-slim
WORKDIR /app
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/package.json /build/LICENSE ./
COPY --from=build /build/schema schema
COPY --from=build /build/data data
RUN mkdir state && chown node state
USER node
ENV NODE_ENV=production HOST=0.0.0.0 PORT=4000 DATA_DIR=state/database
VOLUME /app/state
EXPOSE 4000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD node -e "fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"
ENTRYPOINT ["node", "dist/cli.js"]
CMD ["serve"]
