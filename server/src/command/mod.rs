//! Parses the command line of `secss`, runs the chosen command and sets the exit status.
//!
//! Each command has a module of its own name, which declares its flags and prints its report. Four
//! modules serve several commands:
//!
//! - `flags` has the flags that they share, and reads the keys, passwords and SQL that those name.
//! - `output` prints text, tables and JSON, and escapes untrusted text.
//! - `toolkit` opens the database, loads the act and prints the report for `act` and `audit`.
//! - `signals` catches the signals that stop a gateway or make it reload.
//!
//! Throughout these modules, a doc comment on an item with a clap derive is help text for the user.
//! Notes for programmers on such items are plain comments.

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

/// The stack size of the runtime's threads. Syntax trees are walked recursively, so the stack must
/// hold the deepest tree that the limits on a request allow.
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

    // A doc comment on `shell` would become help text.
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(secss completions bash)")]
    #[allow(missing_docs)]
    Completions { shell: clap_complete::Shell },
}

/// The result of a command that was called correctly and ran to its end.
pub(crate) enum Verdict {
    /// Nothing is wrong, and the exit status is 0.
    Sound,
    /// The command found a fault or met a refusal, and the exit status is 1.
    Finding,
}

impl Command {
    /// Runs the command, prints any error to standard error, and returns the exit status.
    ///
    /// The status is 0 if all is sound, 1 for a finding or a refusal, and 2 if the command could
    /// not do its work. A gateway that cannot start exits with 1.
    pub fn run(self) -> ExitCode {
        let (error_status, result) = match self {
            Self::Serve(serve) => (1, block_on(serve.run())),
            Self::Demo(demo) => (1, block_on(demo.run())),
            Self::Journal(journal) => (2, block_on(journal.run())),
            Self::Act(act) => (2, block_on(act.run())),
            Self::Audit(audit) => (2, block_on(audit.run())),
            Self::Completions { shell } => (2, completions(shell)),
            Self::Query(query) => (2, query.run()),
            Self::Key(key) => (2, key.run()),
            Self::Receipt(receipt) => (2, receipt.run()),
        };
        ExitCode::from(match result {
            Ok(Verdict::Sound) => 0,
            Ok(Verdict::Finding) => 1,
            // A reader that stops early, such as `head`, is not a failure.
            Err(error) if error.is::<output::Closed>() => 0,
            // The act's faults have already been printed, and count as a finding.
            Err(error) if error.is::<toolkit::Faulty>() => 1,
            Err(error) => {
                output::remark(&format!("error: {error:#}"));
                error_status
            }
        })
    }
}

impl Verdict {
    fn of(is_sound: bool) -> Self {
        if is_sound { Self::Sound } else { Self::Finding }
    }
}

/// Prints the completion script for `shell`.
fn completions(shell: clap_complete::Shell) -> anyhow::Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "secss", &mut script);
    output::write(&script).map(|()| Verdict::Sound)
}

/// Runs an asynchronous command to its end on a new multi-threaded runtime.
fn block_on(work: impl Future<Output = anyhow::Result<Verdict>>) -> anyhow::Result<Verdict> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime.thread_stack_size(STACK_BYTES).enable_all().build()?.block_on(work)
}
