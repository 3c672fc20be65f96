//! Measures how the time and memory of `secss journal verify` grow, up to a million entries.
//!
//! The entries are real: signed requests to the playground on SQLite, of which one in ten adds a
//! row. Prints a Markdown table. It runs only on Linux, since it reads memory use from `/proc`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use secss_shared::Request;
use secss_shared::encoding::to_base64;
use secss_signing::SigningKey;

const SECSS: &str = env!("CARGO_BIN_EXE_secss");
/// The numbers of entries at which the journal is verified.
const SIZES: [usize; 3] = [10_000, 100_000, 1_000_000];
/// The number of threads that send requests at once.
const CLIENTS: usize = 32;

fn main() -> Result<()> {
    let state = tempfile::tempdir()?;
    let mut filled = 0;
    println!("| Entries | Seconds | µs an entry | Peak memory, MB |\n| --- | --- | --- | --- |");
    for size in SIZES {
        fill(state.path(), filled..size)?;
        filled = size;
        let (took, peak) = verify(state.path(), size)?;
        let seconds = took.as_secs_f64();
        println!(
            "| {size} | {seconds:.1} | {:.0} | {} |",
            seconds * 1e6 / size as f64,
            peak / 1024
        );
    }
    Ok(())
}

/// Starts the playground's gateway, sends one request for each of `numbers`, and seals the journal.
fn fill(state: &Path, numbers: std::ops::Range<usize>) -> Result<()> {
    let flags = ["demo", "--listen", "127.0.0.1:0", "--rate-limit", "0", "--log-level", "error"];
    let mut gateway = secss(state).args(flags).env_remove("SECSS_DATABASE").spawn()?;
    let greeting = BufReader::new(gateway.stdout.take().context("no output")?).lines().next();
    let greeting = greeting.context("the gateway did not start")??;
    let url = format!("{}query", greeting.rsplit(' ').next().unwrap_or_default());
    let sent = std::thread::scope(|scope| {
        let client = |first| {
            let numbers = numbers.clone().skip(first).step_by(CLIENTS);
            let url = &url;
            scope.spawn(move || send(url, numbers))
        };
        let clients: Vec<_> = (0..CLIENTS).map(client).collect();
        clients
            .into_iter()
            .try_for_each(|client| client.join().map_err(|_| anyhow!("a client failed"))?)
    });
    gateway.kill()?;
    gateway.wait()?;
    ensure!(secss(state).args(["journal", "seal"]).output()?.status.success(), "cannot seal");
    sent
}

/// Sends a request for each number as one new signer. The number is the nonce, so that no request
/// counts as a repeat.
fn send(url: &str, numbers: impl Iterator<Item = usize>) -> Result<()> {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let key = SigningKey::create("Citizen")?;
    for number in numbers {
        let statement = match number % 10 {
            0 => "INSERT INTO toychest (name, suitable4age) VALUES ('top', 3)",
            _ => "SELECT name FROM children WHERE ninu = 'C1'",
        };
        let sql = format!("-- secss nonce={number}\n{statement}");
        let pkcs7 = Some(to_base64(&key.sign(sql.as_bytes())?));
        let body = serde_json::to_vec(&Request { sql, pkcs7, comment: None })?;
        agent.post(url).send(body)?.into_body().read_to_vec()?;
    }
    Ok(())
}

/// Runs the verifier, and returns its time and its peak memory in KiB. Fails unless it finds a
/// sound journal of `size` entries.
fn verify(state: &Path, size: usize) -> Result<(Duration, u64)> {
    let started = Instant::now();
    let mut process = secss(state).args(["journal", "verify", "--data", "--json"]).spawn()?;
    let mut peak = 0;
    while process.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", process.id()))?;
        let high_water_mark =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        peak = high_water_mark.and_then(|kib| kib.parse().ok()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(10));
    }
    let took = started.elapsed();
    let report: serde_json::Value = serde_json::from_slice(&process.wait_with_output()?.stdout)?;
    let has_field = |name: &str, value: serde_json::Value| report.get(name) == Some(&value);
    ensure!(has_field("Sound", true.into()) && has_field("Entries", size.into()), "{report}");
    Ok((took, peak))
}

/// Returns a `secss` command that uses the playground in the folder `state`.
fn secss(state: &Path) -> Command {
    let mut command = Command::new(SECSS);
    let database = format!("sqlite://{}", state.join("playground.db").display());
    command.env("SECSS_STATE", state).env("SECSS_DATABASE", database).stdout(Stdio::piped());
    command
}
