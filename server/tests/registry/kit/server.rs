//! Runs private PostgreSQL and MariaDB servers on the loopback address, and creates databases.
//!
//! Each server has a temporary folder and a TLS certificate for `localhost`. Shells that wait for
//! their standard input to close stop the server and remove the folder. The input closes even if
//! the tests are killed, so nothing is left running. For SQLite, a server is only a folder.

use std::io::Write;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Database, openssl, wait_until};

/// A kind of database that the tests run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// SQLite, in a file that the gateway opens itself.
    Sqlite,
    /// PostgreSQL, on a private server.
    Postgres,
    /// MariaDB, on a private server.
    MariaDb,
}

/// A private database server, which stops when this value is dropped or the tests end.
pub struct Server {
    backend: Backend,
    /// The folder with the server's data, its log and its TLS authority's `authority.pem`.
    pub folder: PathBuf,
    /// The port on `127.0.0.1`, or 0 for SQLite.
    pub port: u16,
    /// Whether commits wait for the disk. Most tests do without, to run faster.
    is_durable: bool,
    /// Extra command-line flags for the server's next start.
    pub flags: String,
    /// The shell that supervises the running server. It kills the server when it reads a line, and
    /// shuts the server down cleanly when its input closes.
    running: Option<Child>,
    /// The shell that removes the folder shortly after its input closes.
    _cleaner: Child,
}

impl Backend {
    /// Returns the backend's name in lower case, as file names and scripts spell it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Returns the server that all tests share, and starts it on first use. A test that stops a
    /// server needs its own, from [`Server::new`].
    pub fn server(self) -> &'static Server {
        static SERVERS: [LazyLock<Server>; 3] = [
            LazyLock::new(|| Server::new(Backend::Sqlite)),
            LazyLock::new(|| Server::new(Backend::Postgres)),
            LazyLock::new(|| Server::new(Backend::MariaDb)),
        ];
        &SERVERS[self as usize]
    }

    /// Creates an empty database on the shared server.
    pub fn database(self) -> Database {
        self.server().database()
    }
}

impl Server {
    /// Initialises and starts a server whose commits do not wait for the disk.
    pub fn new(backend: Backend) -> Self {
        Self::with_durability(backend, false)
    }

    /// Initialises and starts a server, whose commits wait for the disk if `is_durable` is set.
    pub fn with_durability(backend: Backend, is_durable: bool) -> Self {
        let folder = tempfile::tempdir().unwrap().keep();
        let cleaner =
            shell(Path::new("/"), None, &format!("read _; sleep 5; rm -rf '{}'", folder.display()))
                .spawn()
                .unwrap();
        let mut server = Self {
            backend,
            folder,
            port: 0,
            is_durable,
            flags: String::new(),
            running: None,
            _cleaner: cleaner,
        };
        let initialise = match backend {
            Backend::Sqlite => return server,
            Backend::Postgres => {
                "initdb -D data -U postgres -A trust -E UTF8 --no-locale --no-sync"
            }
            Backend::MariaDb => {
                "mariadb-install-db --no-defaults --datadir=$PWD/data --tmpdir=$PWD --skip-test-db --auth-root-authentication-method=normal"
            }
        };
        let key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
        assert!(openssl(
            &server.folder,
            &format!("{key} -subj /CN=authority -keyout authority.key -out authority.pem")
        ));
        let issued = "-CA authority.pem -CAkey authority.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost";
        assert!(openssl(
            &server.folder,
            &format!("{key} -subj /CN=localhost {issued} -keyout server.key -out server.pem")
        ));
        if let Some(user) = server.user() {
            assert!(
                Command::new("chown")
                    .args(["-R", &user.to_string()])
                    .arg(&server.folder)
                    .status()
                    .unwrap()
                    .success()
            );
        }
        let output = shell(&server.folder, server.user(), initialise)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{backend:?} is missing or broken; `make test` installs it: {output:?}"
        );
        // The port is chosen late, since another process can take it until the server binds it.
        server.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        server.start();
        server
    }

    /// Starts the server on its port and its existing data, and waits until it accepts connections.
    pub fn start(&mut self) {
        let port = self.port;
        let (fsync, flush) = if self.is_durable { ("on", 1) } else { ("off", 2) };
        let (serve, signal) = match self.backend {
            Backend::Sqlite => return,
            Backend::Postgres => (
                format!(
                    "postgres -D data -p {port} -h 127.0.0.1 -k $PWD -c fsync={fsync} -c ssl=on -c ssl_cert_file=$PWD/server.pem -c ssl_key_file=$PWD/server.key"
                ),
                "INT",
            ),
            Backend::MariaDb => (
                format!(
                    "mariadbd --no-defaults --datadir=$PWD/data --tmpdir=$PWD --port={port} --bind-address=127.0.0.1 --socket=$PWD/socket \
                     --innodb-flush-log-at-trx-commit={flush} --ssl-cert=$PWD/server.pem --ssl-key=$PWD/server.key"
                ),
                "TERM",
            ),
        };
        // In the script, `$!` is the server. A crash first suspends it, so that it cannot react to
        // the death of its child processes.
        let children = r#"$(grep -ls "^PPid:.$!\$" /proc/[0-9]*/status | cut -d/ -f3)"#;
        let crash = format!("kill -STOP $!; kill -KILL {children} $!; sleep 0.3");
        let script = format!(
            "{serve} {} >log 2>&1 & if read _; then {crash}; else kill -{signal} $!; fi; wait",
            self.flags
        );
        self.running = Some(self.shell(&script).spawn().unwrap());
        wait_until("the database server answers", || self.administration().is_some());
    }

    /// Returns a command that runs `script` in the server's folder, as the server's user.
    pub fn shell(&self, script: &str) -> Command {
        shell(&self.folder, self.user(), script)
    }

    /// Shuts the server down cleanly, and waits until it has exited.
    pub fn stop(&mut self) {
        self.running.take().unwrap().wait().unwrap();
    }

    /// Kills the server and all its child processes, with no chance to shut down.
    pub fn crash(&mut self) {
        writeln!(self.running.as_mut().unwrap().stdin.as_mut().unwrap()).unwrap();
        self.stop();
    }

    /// Creates an empty database with a name of its own, and connects to it.
    pub fn database(&self) -> Database {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("database{}", COUNT.fetch_add(1, Ordering::Relaxed));
        match self.backend {
            Backend::Sqlite => std::fs::write(self.folder.join(&name), "").unwrap(),
            Backend::Postgres => {
                drop(self.administration().unwrap().run(&format!("CREATE DATABASE {name}")))
            }
            Backend::MariaDb => drop(
                self.administration()
                    .unwrap()
                    .run(&format!("CREATE DATABASE {name} CHARACTER SET utf8mb4")),
            ),
        }
        Database::connect(self.backend, self.url(&name)).unwrap()
    }

    /// Connects to the server's built-in database as the superuser, or returns `None` if the server
    /// does not answer.
    pub fn administration(&self) -> Option<Database> {
        Database::connect(
            self.backend,
            self.url(if self.backend == Backend::Postgres { "postgres" } else { "mysql" }),
        )
    }

    /// Returns the URL by which the superuser reaches the database `name`, without TLS.
    fn url(&self, name: &str) -> String {
        match self.backend {
            Backend::Sqlite => format!("sqlite://{}", self.folder.join(name).display()),
            Backend::Postgres => {
                format!("postgres://postgres@127.0.0.1:{}/{name}?ssl-mode=disable", self.port)
            }
            Backend::MariaDb => {
                format!("mysql://root@127.0.0.1:{}/{name}?ssl-mode=disabled", self.port)
            }
        }
    }

    /// Returns the id of `nobody` if the tests run as root, since neither server runs as root.
    fn user(&self) -> Option<u32> {
        let id = |name: &[&str]| {
            String::from_utf8(Command::new("id").arg("-u").args(name).output().unwrap().stdout)
                .unwrap()
                .trim()
                .parse()
                .unwrap()
        };
        (id(&[]) == 0).then(|| id(&["nobody"]))
    }
}

/// Returns a command that runs `script` in a process group of its own, with the database servers'
/// programs on the `PATH`, its input piped and its output discarded.
fn shell(folder: &Path, user: Option<u32>, script: &str) -> Command {
    let mut command = Command::new("sh");
    let path =
        r#"PATH="$PATH:/usr/sbin:$(ls -d /usr/lib/postgresql/*/bin 2>/dev/null | tail -n 1)""#;
    command.args(["-c", &format!("{path}; {script}")]).current_dir(folder).process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    if let Some(user) = user {
        command.uid(user);
    }
    command
}
