//! The SciPy baseline, in a Python environment of its own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::runner::Trial;

pub(super) struct Scipy {
    python: PathBuf,
}

impl Scipy {
    /// Makes the environment with `$PYTHON`, or else `python3`, unless it is already there.
    pub(super) fn install(environment: &Path) -> Result<Self> {
        let python =
            environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        let scipy = Self { python };
        let check = scipy.command().args(["-c", "import scipy, tomllib"]).output();
        if !check.is_ok_and(|check| check.status.success()) {
            eprintln!("installing SciPy into {}", environment.display());
            let system = std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into());
            run(Command::new(system).args(["-m", "venv"]).arg(environment))?;
            run(scipy.command().args(["-c", "import tomllib"]))?;
            run(scipy
                .command()
                .args(["-m", "pip", "install", "-qr"])
                .arg(source("requirements.txt")))?;
        }
        Ok(scipy)
    }

    /// Solves the system that was exported into `folder`, however long that takes.
    pub(super) fn trial(&self, label: String, folder: &Path) -> Trial {
        let mut command = self.command();
        command.arg(source("cocg.py")).arg(folder);
        // SuperLU's many small BLAS calls slow down severalfold when their threads wait for a core.
        command.env("OPENBLAS_NUM_THREADS", "1");
        Trial { label, command, time_limit: Duration::MAX }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.python);
        // These would keep OpenBLAS from choosing the kernels that suit this processor.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        command
    }
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("python").join(name)
}

fn run(command: &mut Command) -> Result<()> {
    let cure =
        "the SciPy baseline needs Python 3.11 or later with venv; set PYTHON, or pass --no-scipy";
    let output = command.output().with_context(|| format!("cannot start {command:?}: {cure}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {cure}\n{complaint}");
    Ok(())
}
