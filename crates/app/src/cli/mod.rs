//! The `stochelm` command. Results go to stdout; progress, warnings, logs and errors to stderr.

mod arguments;
mod evaluate;
mod init;
mod interrupt;
mod progress;
mod ranks;
mod streams;

use std::ffi::OsString;
use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use stochelm_formats::{Error, Result, json};
use stochelm_krylov::Cancel;
use tracing::Level;

use self::arguments::Decide;
use crate::impulse::Impulse;
use crate::input::Problem;
use crate::job::Job;
use crate::job::{JobOptions, Results};
use crate::matrices::{self, SystemFile};
use crate::monitor::{Event, Monitor};
use crate::report::page;
use crate::study::Surrogate;
use crate::threads;
use crate::wave::mesh_file::MeshReport;
use arguments::{Arguments, Command, Export, Solve};
use progress::Progress;
use streams::{print, print_with, tell};

/// Runs the `stochelm` command, once in a process. The first argument is the name of the program.
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    stochelm_lowrank::kernels::keep_freed_memory();
    match run(Arguments::parse_from(arguments)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            tell(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

/// Runs a command, and says whether its results are sound.
fn run(Arguments { command, threads, verbose }: Arguments) -> Result<bool> {
    if verbose > 0 {
        let level = if verbose == 1 { Level::INFO } else { Level::DEBUG };
        let log = tracing_subscriber::fmt().with_max_level(level).with_writer(io::stderr);
        log.with_timer(tracing_subscriber::fmt::time::uptime()).log_internal_errors(false).init();
    }
    if !matches!(command, Command::Init { .. } | Command::Licences) {
        start_threads(threads)?;
    }
    if !matches!(command, Command::Init { .. } | Command::Licences | Command::Mesh { .. }) {
        threads::reserve_buffers()?;
    }
    match command {
        Command::Solve(arguments) => {
            ranks::lead(&arguments, |failed| solve(&arguments, false, verbose > 0, failed))
        }
        Command::Verify(arguments) => {
            ranks::lead(&arguments, |failed| solve(&arguments, true, verbose > 0, failed))
        }
        Command::Modes(arguments) => modes(&arguments, verbose > 0).map(|()| true),
        Command::Calibrate(arguments) => decide(&arguments, verbose > 0, crate::calibrate),
        Command::Optimise(arguments) => decide(&arguments, verbose > 0, crate::optimise),
        Command::Impulse(arguments) => impulse(&arguments).map(|()| true),
        Command::Init { file } => init::run(&file).map(|()| true),
        Command::Evaluate(arguments) => arguments.run().map(|()| true),
        Command::Mesh { file, json } => mesh(&file, json).map(|()| true),
        Command::Export(arguments) => export(&arguments).map(|()| true),
        Command::Licences => licences().map(|()| true),
    }
}

fn start_threads(asked: Option<u16>) -> Result<()> {
    let wanted = asked.map_or_else(threads::default_count, usize::from);
    let count = threads::that_fit(wanted);
    if count < wanted {
        tell(format_args!(
            "notice: using {count} of {wanted} threads, since more would take over half of the \
             address space that `ulimit` allows"
        ));
    }
    rayon::ThreadPoolBuilder::new().num_threads(count).build_global().map_err(|error| {
        Error::argument(format!("cannot start the threads ({error}); ask for fewer with --threads"))
    })
}

fn licences() -> Result<()> {
    let licence = stochelm_plot::FONT_LICENCE;
    print(format_args!("stochelm draws its pictures with the font DejaVu Sans.\n\n{licence}"))
}

fn solve(arguments: &Solve, verify: bool, logging: bool, failed: Cancel) -> Result<bool> {
    let Solve { file, out, method, tolerance, degree, time_limit, shard, .. } = arguments;
    let default = || Path::new("out").join(file.file_stem().unwrap_or_default());
    let folder = &out.clone().unwrap_or_else(default);
    // A pipe can be read only once, and has no folder for matrices to lie in.
    if file.is_file() && SystemFile::recognises(file)? {
        if verify || degree.is_some() || time_limit.is_some() || shard.is_some() {
            return Err(Error::argument(format!(
                "{} lists matrices; `verify`, --time-limit, --degree and --shard need a problem file",
                file.display()
            )));
        }
        return solve_system(arguments, folder, logging, failed);
    }
    let mut problem = load(file, *degree)?;
    if let Some(method) = *method {
        problem = problem.with_method(method);
    }
    if let Some(tolerance) = *tolerance {
        problem = problem.with_tolerance(tolerance)?;
    }
    if let Some(limit) = *time_limit {
        problem = problem.with_time_limit(limit)?;
    }
    let progress = Progress::new(logging);
    let show = |event: Event<'_>| progress.show(event);
    let monitor =
        &Monitor::default().observer(&show).hurried_by(interrupt::watch()).cancelled_by(failed);
    let (results, succeeded) = Job {
        problem: &problem,
        folder: Some(folder),
        shard: *shard,
        verify,
        keeps: false,
        monitor,
    }
    .run()?;
    drop(progress);
    conclude(&results.summary, logging, folder)?;
    Ok(succeeded)
}

fn solve_system(arguments: &Solve, folder: &Path, logging: bool, failed: Cancel) -> Result<bool> {
    let mut system = SystemFile::load(&arguments.file)?;
    if let Some(method) = arguments.method {
        system = system.with_method(method);
    }
    if let Some(tolerance) = arguments.tolerance {
        system = system.with_tolerance(tolerance)?;
    }
    tell_notices(system.notices());
    stochelm_formats::atomic::ensure_writable(folder)?;
    let progress = Progress::new(logging);
    let show = |event: Event<'_>| {
        if let Event::Step { .. } = event {
            progress.show(event);
        }
    };
    let run = system.solve(&Monitor::default().observer(&show).cancelled_by(failed))?;
    run.write(folder)?;
    drop(progress);
    run.warnings()[system.notices().len()..].iter().for_each(tell);
    conclude(&run, logging, folder)?;
    Ok(run.converged())
}

fn modes(arguments::Modes { file, out }: &arguments::Modes, logging: bool) -> Result<()> {
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push("-modes");
    let (problem, folder) =
        (Problem::load(file)?, out.clone().unwrap_or_else(|| Path::new("out").join(name)));
    stochelm_formats::atomic::ensure_writable(&folder)?;
    let progress = Progress::new(logging);
    let show = |event: Event<'_>| progress.show(event);
    let found =
        crate::modes(&problem, &Monitor::default().observer(&show).hurried_by(interrupt::watch()))?;
    found.write(&folder)?;
    drop(progress);
    conclude(&found, logging, &folder)
}

/// Prints the tables of a job, with the solver's own figures if it is `verbose`, and says where the rest is.
fn conclude(tables: &impl Display, verbose: bool, folder: &Path) -> Result<()> {
    let tables = if verbose { format!("{tables:#}") } else { tables.to_string() };
    let page = Some(folder.join(page::NAME)).filter(|it| it.is_file());
    let hint = page.map(|it| format!("; open {} to read it", it.display())).unwrap_or_default();
    print(format_args!("{}\n\nwrote {}{hint}\n", tables.trim_end(), folder.display()))
}

/// Calibrates or optimises.
fn decide<T: Display + AsRef<Results>>(
    Decide { file, out, time_limit }: &Decide,
    logging: bool,
    work: fn(&Problem, &JobOptions, &Monitor<'_>) -> Result<T>,
) -> Result<bool> {
    let problem =
        time_limit.iter().copied().try_fold(Problem::load(file)?, Problem::with_time_limit)?;
    let folder =
        out.clone().unwrap_or_else(|| Path::new("out").join(file.file_stem().unwrap_or_default()));
    let progress = Progress::new(logging);
    let show = |event: Event<'_>| progress.show(event);
    let monitor = &Monitor::default().observer(&show).hurried_by(interrupt::watch());
    let found =
        work(&problem, &JobOptions { folder: Some(folder.clone()), verify: false }, monitor)?;
    drop(progress);
    print(format_args!("{found}\nwrote {}\n", folder.display()))?;
    Ok(found.as_ref().summary.converged())
}

fn impulse(
    arguments::Impulse { sweep, out, set, rate, samples, json }: &arguments::Impulse,
) -> Result<()> {
    let stored =
        if sweep.is_dir() { sweep.join(crate::store::surrogate::NAME) } else { sweep.clone() };
    let (wav, (surrogate, values)) = (
        out.clone().unwrap_or_else(|| stored.with_file_name("impulse.wav")),
        Surrogate::load(&stored)?.selecting(set)?,
    );
    stochelm_formats::atomic::ensure_replaceable(&wav)?;
    let response = surrogate.impulse_response(
        &Impulse { values, rate: *rate, samples: *samples as usize },
        &Monitor::default(),
    )?;
    response.warnings.iter().for_each(tell);
    response.write_wav(&wav)?;
    if *json {
        print_with(|out| json::write(out, &response))
    } else {
        print(format_args!("{response}wrote {}\n", wav.display()))
    }
}

fn load(file: &Path, degree: Option<usize>) -> Result<Problem> {
    let problem = Problem::load(file)?;
    match degree {
        Some(degree) => problem.with_degree(degree),
        None => Ok(problem),
    }
}

fn mesh(file: &Path, as_json: bool) -> Result<()> {
    let report = MeshReport::read(file)?;
    tell_notices(report.notices());
    if as_json { print_with(|out| json::write(out, &report)) } else { print(report) }
}

fn export(Export { file, out, wavenumber, frequency, degree }: &Export) -> Result<()> {
    let system = matrices::export(&load(file, *degree)?, *wavenumber, *frequency, out)?;
    print(format_args!("wrote {}\n", system.display()))
}

fn tell_notices(notices: &[String]) {
    notices.iter().for_each(|notice| tell(format_args!("notice: {notice}")));
}
