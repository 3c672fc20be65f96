# Tools and build caches live outside the checkout: see scripts/environment.sh.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.NOTPARALLEL:
.PHONY: run build test lint fuzz crash bench bench-verify test-cluster package licences workflows client debug
ENV := source scripts/environment.sh;

## Build, and serve the playground
run: build
	@target/secss demo

## Leave the release binary at target/secss
build: client
	@$(ENV) say "Building the server (about five minutes the first time)"; \
	  cargo build --locked --release --bin secss; \
	  mkdir -p target; rm -f target/secss; cp "$$CARGO_TARGET_DIR/release/secss" target/secss

## Leave an archive with that binary in target/
package: build
	@scripts/package

## Run every test: Rust's on three databases, and the browser's
test: debug
	@scripts/install browser databases
	@$(ENV) say "Running the Rust tests"; cargo test --locked
	@$(ENV) say "Running the browser tests"; cd end2end; SECSS="$$CARGO_TARGET_DIR/debug/secss" npm test --silent

## Kill gateways and database servers under load: PostgreSQL with PgBouncer and a standby, and Galera
test-cluster:
	@scripts/install build databases cluster
	@$(ENV) cargo test --locked --test cluster -- --test-threads 1 --nocapture

## Check the libraries' licences, and that none needs a system library
licences:
	@scripts/install deny
	@$(ENV) cargo deny --locked check licenses bans

## Check the GitHub Actions workflow
workflows:
	@scripts/install workflows
	@$(ENV) actionlint

## Check formatting, lints, types and the links in comments
lint:
	@scripts/install build browser
	@$(ENV) say "Checking the Rust code"; cargo fmt --all --check; \
	  cargo clippy --locked --workspace --all-targets --test cluster -- -D warnings; \
	  RUSTDOCFLAGS="-D warnings" cargo doc --locked --quiet --no-deps --lib --document-private-items
	@scripts/wasm clippy --locked --package secss-app -- -D warnings
	@$(ENV) say "Checking the editor and the browser tests"; \
	  for folder in app end2end; do npm run lint --silent --prefix $$folder; done

## Run the generated tests for longer, and fuzz the readers
fuzz:
	@scripts/install build databases
	@$(ENV) export SECSS_SEED=$${SECSS_SEED:-$$RANDOM} SECSS_ROUNDS=$${SECSS_ROUNDS:-100}; \
	  say "Running $$SECSS_ROUNDS rounds of the generated tests from seed $$SECSS_SEED"; \
	  cargo test --locked --test registry generated
	@scripts/fuzz -max_total_time=300

## Kill the gateway 200 times on each backend, and each database server 20 times, under load
crash:
	@scripts/install build databases
	@$(ENV) SECSS_GATEWAY_KILLS=200 SECSS_DATABASE_KILLS=20 \
	  cargo test --locked --test registry crashes -- --nocapture

## Measure SecSS beside its peers (25 minutes, and 15 GB of disk). PARTS="sqlite engine" chooses some
bench: client
	@scripts/install databases peers
	@$(ENV) cargo bench --locked --bench peers -- $(PARTS)

## Measure `secss journal verify` on up to a million entries (a quarter of an hour, and 3 GB of disk)
bench-verify:
	@scripts/install build
	@$(ENV) cargo bench --locked --bench verify

client:
	@scripts/install build
	@$(ENV) say "Building the web client (about two minutes the first time)"; scripts/client

debug: client
	@$(ENV) say "Building the server for testing"; cargo build --locked --bin secss
