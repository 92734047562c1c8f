//! How much memory this process may still take, so that a job too large is refused up front.

use crate::error::{Place, Result};

/// The bytes that this process may still allocate; `u64::MAX` if the system does not say.
///
/// On Linux it is the least room under `ulimit -v`, `ulimit -d`, every enclosing control group
/// (containers, Slurm) and the machine's memory. Swap does not count: a solve that swaps is lost.
#[cfg(target_os = "linux")]
pub fn available() -> u64 {
    linux::available(&|path| std::fs::read_to_string(path).ok())
}

/// The bytes that this process may still allocate; `u64::MAX` if the system does not say.
#[cfg(not(target_os = "linux"))]
pub fn available() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return u64::MAX };
    system.refresh_memory();
    // macOS keeps little memory free, but compresses idle pages on demand.
    match system.available_memory().max(system.total_memory() / 2) {
        0 => u64::MAX,
        bytes => bytes,
    }
}

/// The bytes that this process may still map, if `ulimit -v` or `ulimit -d` limits them on Linux.
///
/// Unlike the other limits, these also count pages that are never touched.
pub fn address_space() -> Option<u64> {
    #[cfg(target_os = "linux")]
    return linux::address_space(&|path| std::fs::read_to_string(path).ok());
    #[cfg(not(target_os = "linux"))]
    None
}

/// Refuses `what`, which `place` calls for, if it needs more bytes than are available.
pub fn ensure_room(place: &Place, what: &str, bytes: u64) -> Result<()> {
    let available = available();
    if bytes <= available {
        return Ok(());
    }
    let [needed, available] = [bytes, available].map(format_bytes);
    Err(place.error(format!(
        "{what} needs {needed} of memory, and {available} is available; make it smaller, or \
         allow more memory"
    )))
}

/// A size to three figures in decimal units, such as `4.02 GB`.
pub fn format_bytes(bytes: u64) -> String {
    let mut size = bytes as f64;
    let mut unit = "B";
    for larger in ["kB", "MB", "GB", "TB", "PB", "EB"] {
        if size >= 999.5 {
            (size, unit) = (size / 1000.0, larger);
        }
    }
    let decimals =
        if unit == "B" { 0 } else { usize::from(size < 99.95) + usize::from(size < 9.995) };
    format!("{size:.decimals$} {unit}")
}

#[cfg(target_os = "linux")]
mod linux {
    use std::path::Path;

    /// Gives the text of one of the kernel's files.
    type Kernel<'a> = &'a dyn Fn(&Path) -> Option<String>;

    /// Where one version of control groups keeps its figures.
    struct Hierarchy {
        root: &'static str,
        limit: &'static str,
        usage: &'static str,
        /// The entries of `memory.stat` for file cache, which counts as used but gives way.
        cache: [&'static str; 2],
    }

    const VERSION_1: Hierarchy = Hierarchy {
        root: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cache: ["total_active_file", "total_inactive_file"],
    };
    const VERSION_2: Hierarchy = Hierarchy {
        root: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cache: ["active_file", "inactive_file"],
    };

    pub(super) fn available(kernel: Kernel) -> u64 {
        let [machine, groups] = ["meminfo", "self/cgroup"].map(|name| proc_file(kernel, name));
        [
            address_space(kernel),
            kibibytes(&machine, "MemAvailable:"),
            groups.lines().filter_map(|line| room_in_groups(kernel, line)).min(),
        ]
        .into_iter()
        .flatten()
        .fold(u64::MAX, u64::min)
    }

    pub(super) fn address_space(kernel: Kernel) -> Option<u64> {
        let [limits, status] = ["self/limits", "self/status"].map(|name| proc_file(kernel, name));
        let room = |(limit, used)| {
            Some(figure(&limits, limit)?.saturating_sub(kibibytes(&status, used).unwrap_or(0)))
        };
        let kinds = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
        kinds.into_iter().filter_map(room).min()
    }

    fn proc_file(kernel: Kernel, name: &str) -> String {
        kernel(&Path::new("/proc").join(name)).unwrap_or_default()
    }

    fn kibibytes(text: &str, label: &str) -> Option<u64> {
        Some(figure(text, label)?.saturating_mul(1024))
    }

    /// The least room in the group that a line of `/proc/self/cgroup` names, and in its parents.
    fn room_in_groups(kernel: Kernel, line: &str) -> Option<u64> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let hierarchy = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |name| kernel(&Path::new(hierarchy.root).join(group).join(name));
            let limit = figure(&read(hierarchy.limit)?, "")?;
            let usage = read(hierarchy.usage).and_then(|text| figure(&text, "")).unwrap_or(0);
            let stat = read("memory.stat").unwrap_or_default();
            let cache = hierarchy.cache.iter().filter_map(|label| figure(&stat, label)).sum();
            Some(limit.saturating_sub(usage.saturating_sub(cache)))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    }

    /// The number after `label` on the first line that starts with it; none for "unlimited".
    fn figure(text: &str, label: &str) -> Option<u64> {
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_three_figures() {
        let sizes = [0, 999, 1000, 45_600_000, 999_900_000, 4_020_000_000, u64::MAX];
        let texts = ["0 B", "999 B", "1.00 kB", "45.6 MB", "1.00 GB", "4.02 GB", "18.4 EB"];
        assert_eq!(sizes.map(format_bytes), texts);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_tightest_limit_less_its_use_counts() {
        let room = |files: &[(&str, &str)]| {
            linux::available(&|path| {
                files.iter().find(|file| path == file.0).map(|file| file.1.to_owned())
            })
        };
        assert_eq!(room(&[]), u64::MAX);
        let machine = ("/proc/meminfo", "MemTotal: 90 kB\nMemAvailable: 50 kB\n");
        assert_eq!(room(&[machine]), 51_200);
        let limits = "Max data size  unlimited  unlimited  bytes\nMax address space  9000  9999";
        let status = ("/proc/self/status", "VmSize:\t2 kB\nVmData:\t1 kB\n");
        assert_eq!(room(&[machine, ("/proc/self/limits", limits), status]), 9000 - 2048);
        let job = [
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "8000\n"),
            ("/sys/fs/cgroup/job/memory.current", "5000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "inactive_file 1000\nactive_file 500\n"),
        ];
        assert_eq!(room(&job), 4500);
        let container = [
            ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/abc\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(room(&container), 7000);
    }
}
