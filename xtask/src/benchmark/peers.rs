//! The other tools: NGSolve in a Python environment of its own, and MUMPS as a library for that.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::runner::Trial;

const PYTHON_CURE: &str =
    "the peers need Python 3.11 or later with venv; set PYTHON, or pass --no-peers";
const MUMPS_CURE: &str = "the peers need libmumps-seq-dev, libmetis-dev and libopenblas-dev; install them, or pass --no-peers";

/// The peers get the settings of the allocator that our own programs make.
const KEEP_FREED_MEMORY: &str = "glibc.malloc.mmap_threshold=33554432:\
    glibc.malloc.top_pad=67108864:glibc.malloc.trim_threshold=134217728";

pub(super) struct Peers {
    python: PathBuf,
    /// The library that calls MUMPS.
    pub(super) mumps: PathBuf,
}

impl Peers {
    /// Installs what is missing into `folder`, with `$PYTHON` or else `python3`, and with `cc`.
    pub(super) fn install(folder: &Path) -> Result<Self> {
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            eprintln!("installing the peers into {}", folder.display());
            let system = std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into());
            run(Command::new(system).args(["-m", "venv"]).arg(folder), PYTHON_CURE)?;
        }
        let mut pip = Command::new(&python);
        pip.args(["-m", "pip", "install", "-qr"]).arg(source("python/requirements.txt"));
        run(&mut pip, PYTHON_CURE)?;

        let (mumps, mut compiler) = (folder.join("libmumps_factor.so"), Command::new("cc"));
        compiler.arg(source("c/mumps_factor.c")).args([
            "-O2",
            "-shared",
            "-fPIC",
            "-lcmumps_seq",
            "-lmetis",
            "-o",
        ]);
        run(compiler.arg(&mumps), MUMPS_CURE)?;
        Ok(Self { python, mumps })
    }

    /// Runs a script of `xtask/python` that measures nothing.
    pub(super) fn prepare(&self, script: &str, arguments: &[&OsStr]) -> Result<()> {
        run(self.script(script).args(arguments), PYTHON_CURE)
    }

    /// A script that measures, however long it takes.
    pub(super) fn trial(
        &self,
        label: String,
        script: &str,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Trial {
        let mut command = self.script(script);
        // The peers have threads of their own. Their many small BLAS calls slow down severalfold
        // when its threads wait for a core.
        command.args(arguments).env("OPENBLAS_NUM_THREADS", "1");
        Trial { label, command, time_limit: Duration::MAX }
    }

    fn script(&self, name: &str) -> Command {
        let mut command = tuned(&self.python);
        command.arg("-B").arg(source("python").join(name));
        command
    }
}

fn tuned(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    // These would keep OpenBLAS from choosing the kernels that suit this processor.
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    command.env("GLIBC_TUNABLES", KEEP_FREED_MEMORY);
    command
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn run(command: &mut Command, cure: &str) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot start {command:?}: {cure}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {cure}\n{complaint}");
    Ok(())
}
