//! The command line.

mod act;
mod audit;
mod demo;
mod flags;
mod journal;
mod key;
mod output;
mod query;
mod receipt;
mod serve;
mod signals;
mod toolkit;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Room for the deepest tree that the limits on a request admit.
const STACK_BYTES: usize = 8 * 1024 * 1024;
const EXIT_STATUS: &str = "Exit status: 0 if all is sound, 1 for a finding or a refusal, 2 for a wrong \
    call. A gateway that cannot start exits with 1.";

/// Runs signed SQL on a real database, limited only by a public act that an official has signed.
#[derive(Parser)]
#[command(name = "secss", version, after_help = EXIT_STATUS)]
pub enum Command {
    /// Serve a registry
    #[command(
        after_help = "Example:\n  secss serve --database sqlite://registry.db --act act.xml \
        --official official.pem --state state"
    )]
    Serve(serve::Serve),
    /// Serve an example registry, making its data, keys and signed act on the first run
    Demo(demo::Demo),
    /// Draft, check, explain, test, compare and sign an act
    #[command(subcommand)]
    Act(act::Act),

    /// Audit the database's grants, a workflow, separations of duty, or the journal's history
    #[command(subcommand)]
    Audit(audit::Audit),

    /// Sign SQL, send it to a registry, and check the reply
    #[command(
        after_help = "Example:\n  secss query --key me.pem --receipt receipt.json \"SHOW GRANTS\""
    )]
    Query(query::Query),
    /// Make a key to sign with, or show its identity
    #[command(subcommand)]
    Key(key::Key),
    /// Check a saved request and reply
    #[command(subcommand)]
    Receipt(receipt::Receipt),
    /// Seal, verify, search, export and prune a registry's journal
    #[command(subcommand)]
    Journal(journal::Journal),

    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(secss completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// How a command ended that was rightly called.
pub(crate) enum Verdict {
    Sound,
    Finding,
}

impl Command {
    pub fn run(self) -> ExitCode {
        let (failure, ended) = match self {
            Self::Serve(serve) => (1, on_runtime(serve.run())),
            Self::Demo(demo) => (1, on_runtime(demo.run())),
            Self::Journal(journal) => (2, on_runtime(journal.run())),
            Self::Act(act) => (2, on_runtime(act.run())),
            Self::Audit(audit) => (2, on_runtime(audit.run())),
            Self::Completions { shell } => (2, completions(shell)),
            Self::Query(query) => (2, query.run()),
            Self::Key(key) => (2, key.run()),
            Self::Receipt(receipt) => (2, receipt.run()),
        };
        ExitCode::from(match ended {
            Ok(Verdict::Sound) => 0,
            Ok(Verdict::Finding) => 1,
            Err(error) if error.is::<output::Closed>() => 0,
            Err(error) if error.is::<toolkit::Faulty>() => 1,
            Err(error) => {
                output::remark(&format!("error: {error:#}"));
                failure
            }
        })
    }
}

impl Verdict {
    fn of(is_sound: bool) -> Self {
        if is_sound { Self::Sound } else { Self::Finding }
    }
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "secss", &mut script);
    output::write(&script).map(|()| Verdict::Sound)
}

fn on_runtime(work: impl Future<Output = anyhow::Result<Verdict>>) -> anyhow::Result<Verdict> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime.thread_stack_size(STACK_BYTES).enable_all().build()?.block_on(work)
}
