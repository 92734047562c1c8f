//! `cargo xtask benchmark`: the times and the memory that `docs/performance.md` gives.
//!
//! Each section asks the [`Runner`] for measurements, which this same program makes in child
//! processes, and adds its tables and targets to the [`Report`].

mod bands;
pub(crate) mod costs;
mod measure;
mod peers;
mod report;
mod runner;
mod sections;
mod sparse;
mod study;
mod whole;
mod workload;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::json;

use measure::Request;
use peers::Peers;
use report::Report;
use runner::{Outcome, REPEAT_SECONDS, Runner, Trial};
use study::Studies;
use whole::Digest;
use workload::{Name, TOLERANCE, Workload};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Section {
    /// Whole studies against scripts on NGSolve and MUMPS.
    Rivals,
    /// Whole jobs, from meshing to output, and some of them on one thread.
    Jobs,
    /// Many angles on a body of revolution, the modes of a room, a calibration and a design.
    Questions,
    /// The solvers of the Galerkin system, at equal residual.
    Solvers,
    /// The growth of a solid's factor.
    Sizing,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Run only these sections.
    #[arg(long, value_name = "SECTION", value_delimiter = ',')]
    only: Vec<Section>,
    /// Run only these workloads. `hall` runs only if it is named.
    #[arg(long, value_delimiter = ',')]
    workload: Vec<Name>,
    /// Leave out NGSolve, MUMPS and the muffler that Gmsh meshes, and so need only Rust.
    #[arg(long)]
    no_peers: bool,
    /// Shrink every problem, to try the benchmark itself. The targets do not apply.
    #[arg(long)]
    quick: bool,
    /// The most runs of a short measurement.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
    /// Stop a solver of the Galerkin system after this long.
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    time_limit: u64,
    /// The folder for benchmark.md and benchmark.json.
    #[arg(long, value_name = "DIR", default_value = "out/benchmark")]
    out: PathBuf,
    /// Make the one measurement that this JSON describes.
    #[arg(long, hide = true)]
    measure: Option<String>,
}

/// What the sections work with.
struct Bench<'a> {
    arguments: &'a Arguments,
    runner: Runner,
    peers: Option<&'a Peers>,
    studies: Studies<'a>,
}

impl Bench<'_> {
    /// Those of these workloads that were asked for, and can be made.
    fn names(&self, names: &[Name]) -> Vec<Name> {
        let wanted = |&name: &Name| {
            selects(&self.arguments.workload, name)
                && (name != Name::Muffler || self.peers.is_some())
                && (name != Name::Hall || !self.arguments.workload.is_empty())
        };
        names.iter().copied().filter(wanted).collect()
    }

    /// The same for problems on the rhombus.
    fn workloads(&self, names: &[Name]) -> Vec<Workload> {
        let names = self.names(names).into_iter();
        names.map(|name| Workload::named(name, self.arguments.quick)).collect()
    }

    /// Times the whole job of a problem file, however long it takes.
    fn job(&self, label: String, file: &Path) -> Result<Outcome<Digest>> {
        let trial = self.runner.trial(label, &Request::Job(file.into()))?;
        Ok(self.runner.time(vec![Trial { time_limit: Duration::MAX, ..trial }])?.remove(0))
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
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/benchmark-peers");
    let peers = (!arguments.no_peers).then(|| Peers::install(&folder)).transpose()?;
    let runner = Runner {
        repeats: arguments.repeats.into(),
        time_limit: Duration::from_secs(arguments.time_limit),
        threads: rayon::current_num_threads(),
    };

    let start = Instant::now();
    let mut report = introduction(arguments, &runner);
    let (peers, studies) = (peers.as_ref(), Studies::new(arguments.quick, peers.as_ref())?);
    let bench = Bench { arguments, runner, peers, studies };
    for &section in Section::value_variants().iter().filter(|&&it| selects(&arguments.only, it)) {
        let measure = match section {
            Section::Rivals => sections::rivals,
            Section::Jobs => sections::jobs,
            Section::Questions => sections::questions,
            Section::Solvers => sections::solvers,
            Section::Sizing => sections::sizing,
        };
        measure(&bench, &mut report)?;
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

    let mut report = Report::default();
    let setup = json!({
        "processor": processor, "threads": threads, "quick": arguments.quick,
    });
    report.record("setup", setup);
    report.write("# Benchmark");
    if arguments.quick {
        report.write("**The problems are shrunken, so these figures say nothing of the targets.**");
    }
    report.write(format!(
        "{processor}, {threads} threads. Each run is a new process, whose peak resident memory is \
         given. Times are medians of up to {repeats} runs taken in turn; a measurement is not \
         repeated once it has taken {REPEAT_SECONDS} s. Solvers stop at a true relative residual of \
         {TOLERANCE:e}. Their times include ordering and factorisation, but not assembly."
    ));
    report
}
