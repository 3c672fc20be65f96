//! Private database servers on loopback, with TLS, which end when the tests do.

use std::io::Write;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Database, openssl, wait_until};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    Postgres,
    MariaDb,
}

pub struct Server {
    backend: Backend,
    pub folder: PathBuf,
    pub port: u16,
    /// Whether commits wait for the disk, which tests have no need of.
    is_durable: bool,
    /// More of them for the next start.
    pub flags: String,
    /// Each is a shell that acts when its input closes, as it does even if the tests are killed.
    running: Option<Child>,
    _janitor: Child,
}

impl Backend {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The server that all tests share.
    pub fn server(self) -> &'static Server {
        static SERVERS: [LazyLock<Server>; 3] = [
            LazyLock::new(|| Server::new(Backend::Sqlite)),
            LazyLock::new(|| Server::new(Backend::Postgres)),
            LazyLock::new(|| Server::new(Backend::MariaDb)),
        ];
        &SERVERS[self as usize]
    }

    pub fn database(self) -> Database {
        self.server().database()
    }
}

impl Server {
    pub fn new(backend: Backend) -> Self {
        Self::with_durability(backend, false)
    }

    pub fn with_durability(backend: Backend, is_durable: bool) -> Self {
        let folder = tempfile::tempdir().unwrap().keep();
        let janitor =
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
            _janitor: janitor,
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
        // Chosen late, since anybody may take it until the server has.
        server.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        server.start();
        server
    }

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
        let children = r#"$(grep -ls "^PPid:.$!\$" /proc/[0-9]*/status | cut -d/ -f3)"#;
        let crash = format!("kill -STOP $!; kill -KILL {children} $!; sleep 0.3");
        let script = format!(
            "{serve} {} >log 2>&1 & if read _; then {crash}; else kill -{signal} $!; fi; wait",
            self.flags
        );
        self.running = Some(self.shell(&script).spawn().unwrap());
        wait_until("the database server answers", || self.administration().is_some());
    }

    /// A script that runs in the server's folder, as its user.
    pub fn shell(&self, script: &str) -> Command {
        shell(&self.folder, self.user(), script)
    }

    pub fn stop(&mut self) {
        self.running.take().unwrap().wait().unwrap();
    }

    /// Kills the server and all its processes at once.
    pub fn crash(&mut self) {
        writeln!(self.running.as_mut().unwrap().stdin.as_mut().unwrap()).unwrap();
        self.stop();
    }

    /// A fresh, empty database.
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

    pub fn administration(&self) -> Option<Database> {
        Database::connect(
            self.backend,
            self.url(if self.backend == Backend::Postgres { "postgres" } else { "mysql" }),
        )
    }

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

    /// Neither server runs as root.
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
