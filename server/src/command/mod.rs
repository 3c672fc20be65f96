//! The command line.

mod demo;
mod serve;

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser};

use crate::gateway::Limits;

/// Room for the deepest tree that the limits on a request admit.
const STACK_BYTES: usize = 8 * 1024 * 1024;

/// Runs signed SQL on a real database, limited only by a public act that an official has signed.
#[derive(Parser)]
#[command(name = "secss", version)]
pub enum Command {
    /// Serve a registry
    #[command(
        after_help = "Example:\n  secss serve --database sqlite://registry.db --act act.xml \
        --official official.pem --state state"
    )]
    Serve(serve::Serve),
    /// Serve the playground, making its data, keys and signed act on the first run
    Demo(demo::Demo),
}

/// The flags that every serving command has.
#[derive(Args)]
struct Serving {
    /// The address to listen on
    #[arg(long, env = "SECSS_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    /// Serve HTTPS with the certificates in this file, the server's own first
    #[arg(long, env = "SECSS_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The unencrypted key of --tls-cert
    #[arg(long, env = "SECSS_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The seconds that a request may work; it is then cancelled in the database too
    #[arg(long, env = "SECSS_TIME_LIMIT", value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    time_limit: Duration,
    /// The rows that a request may return
    #[arg(long, env = "SECSS_ROW_LIMIT", value_name = "ROWS", default_value_t = 10_000)]
    row_limit: usize,
    /// The rows that a request may change
    #[arg(long, env = "SECSS_CHANGE_LIMIT", value_name = "ROWS", default_value_t = 10_000)]
    change_limit: usize,
    /// The size of a reply
    #[arg(long, env = "SECSS_REPLY_LIMIT", value_name = "BYTES", default_value_t = 16 * 1024 * 1024)]
    reply_limit: usize,
    /// The requests a second from one address; 0 lifts the limit
    #[arg(long, env = "SECSS_RATE_LIMIT", value_name = "REQUESTS", default_value_t = 2_000)]
    rate_limit: u32,
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false);
        log.with_ansi(std::io::stderr().is_terminal()).init();
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build()?;
        runtime.block_on(async {
            match self {
                Self::Serve(serve) => serve.run().await,
                Self::Demo(demo) => demo.prepare().await?.run().await,
            }
        })
    }
}

impl Serving {
    fn limits(&self) -> Limits {
        Limits {
            time: self.time_limit,
            rows: self.row_limit,
            changes: self.change_limit,
            reply_bytes: self.reply_limit,
        }
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = std::net::ToSocketAddrs::to_socket_addrs(text).ok().and_then(|mut all| all.next());
    found.ok_or("give a host and a port, such as 127.0.0.1:8080")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|seconds| (0.01..=86_400.0).contains(seconds));
    number.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0.01 to 86400")
}
