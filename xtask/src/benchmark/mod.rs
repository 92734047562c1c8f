//! `cargo xtask benchmark`: how fast the solvers are, against each other, SciPy and sampling.
//!
//! Each section asks the [`Runner`] for measurements, which this same program makes in child
//! processes, and adds its tables and targets to the [`Report`].

mod measure;
mod report;
mod runner;
mod sampling;
mod scipy;
mod sections;
mod workload;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::json;

use measure::Request;
use report::Report;
use runner::{REPEAT_SECONDS, Runner};
use scipy::Scipy;
use workload::{Name, TOLERANCE, Workload};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Section {
    /// Every method of ours, SciPy and the limit, at equal residual.
    Methods,
    /// Monte Carlo, quasi-Monte Carlo and sparse grids, at equal error in the variance.
    Sampling,
    /// One thread against two and against all.
    Threads,
    /// Growth with nodes, variables and degree.
    Growth,
    /// The whole job, from meshing to output.
    Job,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Run only these sections.
    #[arg(long, value_name = "SECTION", value_delimiter = ',')]
    only: Vec<Section>,
    /// Run only these workloads.
    #[arg(long, value_delimiter = ',')]
    workload: Vec<Name>,
    /// Of our methods, run only `auto` and these.
    #[arg(long, value_delimiter = ',')]
    method: Vec<stochelm_krylov::Method>,
    /// Leave out SciPy, and so need no Python.
    #[arg(long)]
    no_scipy: bool,
    /// Shrink every problem, to try the benchmark itself. The targets do not apply.
    #[arg(long)]
    quick: bool,
    /// The most runs of a short measurement.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
    /// Stop a run of one of our methods after this long.
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    time_limit: u64,
    /// Extrapolate where a sparse grid would take longer than this.
    #[arg(long, value_name = "SECONDS", default_value_t = 20.0)]
    sampling_limit: f64,
    /// The folder for benchmark.md and benchmark.json.
    #[arg(long, value_name = "DIR", default_value = "out/benchmark")]
    out: PathBuf,
    /// Make the one measurement that this JSON describes.
    #[arg(long, hide = true)]
    measure: Option<String>,
}

impl Arguments {
    /// Those of the named workloads that were asked for.
    fn workloads(&self, names: &[Name]) -> Vec<Workload> {
        let wanted = |it: &Workload| names.contains(&it.name) && selects(&self.workload, it.name);
        let size = |it: Workload| if self.quick { it.shrunken() } else { it };
        Workload::all().into_iter().filter(wanted).map(size).collect()
    }
}

/// An empty filter selects everything.
fn selects<T: PartialEq>(filter: &[T], item: T) -> bool {
    filter.is_empty() || filter.contains(&item)
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    if let Some(request) = &arguments.measure {
        println!("{}", serde_json::from_str::<Request>(request)?.measure()?);
        return Ok(());
    }
    let out = &arguments.out;
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    let wants_scipy = !arguments.no_scipy && selects(&arguments.only, Section::Methods);
    let environment = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/benchmark-python");
    let scipy = wants_scipy.then(|| Scipy::install(&environment)).transpose()?;
    let runner = Runner {
        repeats: arguments.repeats.into(),
        time_limit: Duration::from_secs(arguments.time_limit),
        threads: rayon::current_num_threads(),
    };

    let start = Instant::now();
    let mut report = introduction(arguments, &runner);
    for &section in Section::value_variants().iter().filter(|&&it| selects(&arguments.only, it)) {
        match section {
            Section::Methods => sections::methods(arguments, &runner, scipy.as_ref(), &mut report),
            Section::Sampling => sections::sampling(arguments, &runner, &mut report),
            Section::Threads => sections::threads(arguments, &runner, &mut report),
            Section::Growth => sections::growth(arguments, &runner, &mut report),
            Section::Job => sections::job(arguments, &runner, &mut report),
        }?;
        report.save(out)?;
    }
    println!("{report}");
    eprintln!("wrote {} in {:.0} s", out.display(), start.elapsed().as_secs_f64());
    Ok(())
}

fn introduction(arguments: &Arguments, runner: &Runner) -> Report {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let processor = model.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
    let Runner { repeats, threads, .. } = runner;
    let release = !cfg!(debug_assertions);

    let mut report = Report::default();
    let setup = json!({
        "processor": processor, "threads": threads, "quick": arguments.quick, "release": release,
    });
    report.record("setup", setup);
    report.write("# Benchmark");
    if arguments.quick || !release {
        report.write(
            "**Shrunken problems or a debug build: these figures say nothing of the targets.**",
        );
    }
    report.write(format!(
        "{processor}, {threads} threads. Each run is a new process, whose peak resident memory is \
         given. Times are medians of up to {repeats} runs taken in turn; a measurement is not \
         repeated once it has taken {REPEAT_SECONDS} s. Solvers stop at a true relative residual of \
         {TOLERANCE:e}. Their times include ordering and factorisation, but not assembly."
    ));
    report
}
