# From the repository's root: docker build -f deploy/container/Dockerfile -t wardroom .

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin wardroom

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home wardroom \
    && install -d -o wardroom -m 700 /data
COPY --from=build /src/target/release/wardroom /usr/local/bin/
USER 10001
# Plain IRC stays on the container's loopback. IRC from outside has TLS.
ENV WARDROOM_DATA_DIR=/data WARDROOM_API_ADDR=:8080 WARDROOM_IRC_TLS_ADDR=:6697
VOLUME /data
EXPOSE 8080 6697
HEALTHCHECK CMD ["wardroom", "status"]
ENTRYPOINT ["wardroom"]
CMD ["serve"]
