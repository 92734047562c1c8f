//! Damaged input is read or refused, and never makes a reader panic.
//!
//! `FUZZ_ROUNDS` makes a longer run. Each round prints its number, which is its seed, and `FUZZ_FIRST` starts from it.

use std::io::{Cursor, Read, Write};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use stochelm::fem::gmsh::{Cells, read_mesh};
use stochelm::{Solution, Surrogate};
use stochelm_formats::curve::Curve;
use stochelm_formats::expression::{Expression, Scope};
use stochelm_tests::{Sandbox, checkout};

const NUMBERS: [&str; 12] = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "7",
    "255",
    "65536",
    "4294967296",
    "18446744073709551615",
    "1e308",
    "1e-320",
];
const SIGNS: [&str; 16] =
    ["\n", " ", "\t", ",", ";", "\"", "#", "(", ")", "−", "é", "nan", "null", "[]", "*", "."];

fn damage(bytes: &mut Vec<u8>, random: &mut Random) {
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + (1 << random.random_range(0..7)));
        let digits = |from: usize, are: bool| {
            from + bytes[from..].iter().take_while(|it| it.is_ascii_digit() == are).count()
        };
        let (span, new) = match random.random_range(0..8) {
            0 => (start..end, Vec::new()),
            1 => (start..start, bytes[start..end].to_vec()),
            2 => (start..start, SIGNS.choose(random).unwrap().as_bytes().to_vec()),
            3 => (start..end.min(start + 1), vec![random.random()]),
            4 => (start..end, vec![*[0, 0x7f, 0xff].choose(random).unwrap(); end - start]),
            _ => {
                let first = digits(start, false);
                (first..digits(first, true), NUMBERS.choose(random).unwrap().as_bytes().to_vec())
            }
        };
        bytes.splice(span, new);
    }
}

/// Damages one member of an archive, and mends its checksum. The description of the others is hit most.
fn damage_member(bytes: &mut Vec<u8>, random: &mut Random) {
    let mut archive = zip::ZipArchive::new(Cursor::new(&*bytes)).unwrap();
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let metadata = archive.index_for_name("metadata.npy").filter(|_| random.random());
    let chosen = metadata.unwrap_or(random.random_range(0..archive.len()));
    for index in 0..archive.len() {
        let (mut member, mut contents) = (archive.by_index(index).unwrap(), Vec::new());
        member.read_to_end(&mut contents).unwrap();
        if index == chosen {
            let header = 10 + usize::from(u16::from_le_bytes([contents[8], contents[9]]));
            let (mut data, length) = (contents.split_off(header), contents.len());
            let before = data.len();
            damage(if random.random_bool(0.2) { &mut contents } else { &mut data }, random);
            if metadata.is_some() {
                let shape = [before, data.len()].map(|it| format!("({it},"));
                contents = String::from_utf8_lossy(&contents[10.min(contents.len())..])
                    .replace(&shape[0], &shape[1])
                    .into();
                contents.splice(
                    ..0,
                    [b"\x93NUMPY\x01\0", &(contents.len() as u16).to_le_bytes()[..]].concat(),
                );
            } else {
                contents.resize(length, b' ');
                data.resize(before, 0);
            }
            contents.extend(data);
        }
        copy.start_file(member.name().unwrap(), zip::write::SimpleFileOptions::default()).unwrap();
        copy.write_all(&contents).unwrap();
    }
    *bytes = copy.finish().unwrap().into_inner();
}

/// `read` says whether it took its input. Some rounds must be taken and some refused, or they test little.
fn fuzz(sound: &[Vec<u8>], damage: fn(&mut Vec<u8>, &mut Random), read: impl Fn(&[u8]) -> bool) {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (first, rounds) = (setting("FUZZ_FIRST", 0), setting("FUZZ_ROUNDS", 300));
    let is_taken = |&round: &u64| {
        println!("round {round}");
        let random = &mut Random::seed_from_u64(round);
        let mut bytes = sound.choose(random).unwrap().clone();
        damage(&mut bytes, random);
        read(&bytes)
    };
    assert!((1..rounds as usize).contains(&(first..first + rounds).filter(is_taken).count()));
}

fn files(folder: &str, extension: &str) -> Vec<Vec<u8>> {
    let mut paths =
        Vec::from_iter(checkout(folder).read_dir().unwrap().map(|it| it.unwrap().path()));
    paths.retain(|it| it.extension().is_some_and(|it| it == extension));
    paths.sort();
    paths.iter().map(|it| std::fs::read(it).unwrap()).collect()
}

#[test]
fn meshes() {
    fuzz(&files("crates/fem/tests/gmsh/files", "msh"), damage, |bytes| {
        read_mesh(bytes, Cells::Smoothed).is_ok()
    });
}

#[test]
fn formulas() {
    let sound = [
        "0.4 < x <= 0.6 ? 2 - 0.1i : atan2(y, 3)^-2",
        "3! % (x + 1e-3) × sqrt(-4*i) || !min(x, 10)",
    ];
    fuzz(&sound.map(Vec::from), damage, |bytes| {
        let formula = Expression::parse(&String::from_utf8_lossy(bytes), &["x", "y"]);
        formula.and_then(|it| it.evaluate(&Scope::at(&[[0.5, -1.0, 0.0], [0.0; 3]]))).is_ok()
    });
}

#[test]
fn tables() {
    let sound = [
        "Survey\nNo;Name;Y (m);X (m)\n1;\"a;b\";0;0,6\n2;c;0,05;1e-3\n",
        "# x y\n0.5 1 left\n2\t3 right\n",
        "Lining;;\nf (Hz);Re Z;Im Z\n100,0;900,0;-2500,0\n200;700,5;-1300\n",
        "* Measured\n* Freq(Hz) SPL(dB) Phase(degrees)\n20.0 81.5 -30\n40 82 170\n",
    ];
    let sandbox = Sandbox::new();
    fuzz(&sound.map(Vec::from), damage, |bytes| {
        let curve = Curve::parse(
            &String::from_utf8_lossy(bytes),
            "table.txt".as_ref(),
            &Default::default(),
        );
        curve.map(|it| it.at(30.0)).is_ok()
            | stochelm_formats::points::read(&sandbox.write("table.csv", bytes), 2).is_ok()
    });
}

#[test]
fn stored_solutions() {
    let (sandbox, mut sound) = (Sandbox::new(), files("tests/stored/format-2", "npz"));
    let rest = "frequency = [300, 400, 500, 600]\noutput = { fields = true, pictures = false, samples = 64, surfaces = 'right', regions = 'all', probes = [[0.1, 0]] }
        parameters.d = { distribution = 'triangular', range = [0.1, 0.12] }
        variants.empty.without = 'medium.regions'\ntables.t = { at = [0, 900], values = [1, 2] }\nquantities.q = 'd*t(f)*empty.probe_1_db'";
    sandbox.solve(&crate::defaults::plugged("'d'", "density = 3", rest));
    sound.extend(
        ["out/surrogate.npz", "out/runs/00001/solution.npz"]
            .repeat(3)
            .iter()
            .map(|it| sandbox.bytes(it)),
    );
    fuzz(&sound, damage_member, |bytes| {
        let band = || Surrogate::from_bytes(bytes)?.at(8.0, &Default::default());
        Solution::from_bytes(bytes).or_else(|_| band()).is_ok_and(|it| {
            let realised = it.draws(1, 0).and_then(|xi| it.realisation(&xi.row(0).to_vec()));
            let probed = it.probe_at(&[0.1, 0.01]).map(|it| it.variance());
            it.variance().len() + it.quantities().len() > 0 && (realised.is_ok() | probed.is_ok())
        })
    });
}
