//! The harness of the end-to-end tests: it runs the real `stochelm` command in a temporary folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use num_complex::Complex64;
use serde_json::Value;
use tempfile::TempDir;

/// A command that takes this long hangs.
const PATIENCE: Duration = Duration::from_secs(600);

/// The freshly built command.
pub fn binary() -> PathBuf {
    assert_cmd::cargo::cargo_bin("stochelm_under_test")
}

/// A path in the checkout, such as `docs/examples/silencer.toml`.
pub fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A JSON number.
#[track_caller]
pub fn real(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A JSON pair `[re, im]`.
#[track_caller]
pub fn complex(value: &Value) -> Complex64 {
    Complex64::new(real(&value[0]), real(&value[1]))
}

/// What a command did.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; `None` if a signal ended the command.
    pub status: Option<i32>,
    /// The results.
    pub stdout: String,
    /// The warnings and errors.
    pub stderr: String,
}

impl Outcome {
    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.stdout, self.stderr);
        self
    }
}

/// A temporary working folder. Names are relative to it.
pub struct Sandbox {
    folder: TempDir,
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// An empty folder, removed when dropped.
    pub fn new() -> Self {
        Self { folder: TempDir::new().expect("a temporary folder") }
    }

    /// The absolute path of `name`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, with its folders, and returns its absolute path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().expect("a folder")).expect("a writable sandbox");
        fs::write(&path, contents).expect("a writable sandbox");
        path
    }

    /// The bytes of a file.
    #[track_caller]
    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The text of a file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).expect("UTF-8")
    }

    /// The contents of a JSON file.
    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).expect("JSON")
    }

    /// The sorted names in a folder; none if it does not exist.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        let mut names: Vec<_> = entries.map(|e| e.file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    /// The command with these arguments, not yet started, for tests that kill it or pipe it.
    pub fn command<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Command {
        let mut command = Command::new(binary());
        command.current_dir(self.folder.path()).args(arguments);
        command
    }

    /// Runs `stochelm` with these arguments.
    pub fn run<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Outcome {
        self.finish(self.command(arguments))
    }

    /// Runs `stochelm` after a line of `sh`, such as `ulimit -v 2000000`.
    pub fn run_after<'a>(
        &self,
        shell_line: &str,
        arguments: impl IntoIterator<Item = &'a str>,
    ) -> Outcome {
        let mut command = Command::new("sh");
        command.arg("-c").arg(format!("{shell_line}; exec \"$0\" \"$@\"")).arg(binary());
        command.args(arguments);
        self.finish(command)
    }

    /// Solves `problem`, saved as `problem.toml`, into `out`; asserts success; returns the summary.
    #[track_caller]
    pub fn solve(&self, problem: &str) -> Value {
        self.attempt(problem).exits(0);
        self.json("out/summary.json")
    }

    /// Asserts that `problem`, saved as `problem.toml`, is bad input, and returns the message.
    #[track_caller]
    pub fn refusal(&self, problem: &str) -> String {
        self.attempt(problem).exits(2).stderr
    }

    /// Solves `problem`, saved as `problem.toml`, into `out`, whatever comes of it.
    pub fn attempt(&self, problem: &str) -> Outcome {
        self.write("problem.toml", problem);
        self.run(["solve", "problem.toml", "--out", "out"])
    }

    fn finish(&self, command: Command) -> Outcome {
        let mut command = assert_cmd::Command::from_std(command);
        let output = command.current_dir(self.folder.path()).timeout(PATIENCE).output();
        let output = output.expect("the command starts");
        Outcome {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}
