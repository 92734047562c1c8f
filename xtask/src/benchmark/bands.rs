//! Sweeps with named parameters, each of which strains another part of a whole study.

/// The bass of a small room, with some fifty modes in its band.
pub(super) fn room(quick: bool) -> String {
    let (top, count, element) = if quick { (80, 13, "p2") } else { (250, 231, "p4") };
    box_room([4.2, 2.5, 3.1], element, [20, top, count])
}

/// A hall with the same cells. The third of an octave about 80 Hz holds as many modes as the room's band.
pub(super) fn hall(quick: bool) -> String {
    box_room([14.5, 8.8, 10.8], if quick { "p1" } else { "p4" }, [71, 89, 73])
}

fn box_room(size: [f64; 3], element: &str, [low, top, count]: [usize; 3]) -> String {
    format!(
        "frequency = {{ from = {low}, to = {top}, count = {count} }}
        mesh = {{ shape = 'box', size = {size:?}, spacing = 0.45, element = '{element}' }}
        source = [{{ at = [0.4, 0.3, 0.5] }}]
        output.probes = [[2.6, 1.2, 1.4], [3.3, 1.2, 2.1]]
        boundary.top = {{ type = 'impedance', impedance = 'ceiling' }}
        medium = {{ density = '353/temperature', sound_speed = '20.05*sqrt(temperature)' }}
        [parameters]
        temperature = {{ distribution = 'uniform', range = [288, 300] }}
        ceiling = {{ distribution = 'lognormal', mean = 8000, std = 2000 }}"
    )
}

/// A silencer with two splitters of wool, over seven octaves. Its mesh is left open.
pub(super) fn splitter(quick: bool) -> String {
    let (top, count) = if quick { (350, 10) } else { (5630, 64) };
    let wool = [0.05, 0.35].map(|y| {
        format!("{{ name = 'wool', shape = 'rectangle', origin = [0.2, {y}], size = [1.2, 0.2] }}")
    });
    format!(
        "frequency = {{ from = 44.6, to = {top}, count = {count}, spacing = 'log' }}
        mesh = {{ shape = 'rectangle', size = [1.6, 0.6], regions = [{}] }}
        output.bands = 'octave'
        parameters.wool = {{ distribution = 'lognormal', mean = 12000, std = 2500 }}
        {PORTS}
        [medium]
        density = 1.204
        sound_speed = 343
        regions.wool = {{ model = 'miki', flow_resistivity = 'wool' }}",
        wool.join(", ")
    )
}

/// A duct with eight blocks of uncertain speed side by side, over a band in which modes cut on.
pub(super) fn segments(quick: bool) -> String {
    let (count, spacing) = if quick { (8, 0.05) } else { (100, 0.0125) };
    let (blocks, width) = (8, 0.1);
    let block = |i: usize| {
        let (left, (height, density)) = (0.1 + width * i as f64, [(0.08, 1.2), (0.2, 1.8)][i % 2]);
        format!(
            "parameters.c{i} = {{ distribution = 'uniform', range = [330, 356] }}
            mesh.regions.r{i} = {{ shape = 'rectangle', origin = [{left:.6}, 0], size = [{width:.6}, {height}] }}
            medium.regions.r{i} = {{ density = {density}, sound_speed = 'c{i}' }}\n"
        )
    };
    format!(
        "frequency = {{ from = 500, to = 2000, count = {count} }}
        mesh.shape = 'rectangle'
        mesh.size = [1.0, 0.2]
        mesh.spacing = {spacing}
        mesh.element = 'p2'
        medium.density = 1.2
        medium.sound_speed = 343
        {PORTS}
        {}",
        String::from_iter((0..blocks).map(block))
    )
}

/// A pipe on a tiny mesh, whose radius is uncertain at many places.
pub(super) fn bore(quick: bool) -> String {
    let places = if quick { 3 } else { 24 };
    let each = |line: &dyn Fn(usize) -> String| String::from_iter((0..places).map(line));
    let radii = each(&|i| {
        format!("parameters.r{i} = {{ distribution = 'uniform', range = [0.024, 0.026] }}\n")
    });
    let wall = each(&|i| format!("[{:.4}, 'r{i}'], ", 1.0 - (1 + i) as f64 / (1 + places) as f64));
    format!(
        "frequency = [500, 1000]
        wave_speed = 343
        {PORTS}
        {radii}
        [mesh]
        axis = 'x'
        shape = 'polygon'
        spacing = 0.025
        element = 'p2'
        vertices = [[0, 0], [1, 0], [1, 0.025], {wall}[0, 0.025]]
        sides = ['axis', 'right', {}'left']",
        "'wall', ".repeat(places + 1)
    )
}

const PORTS: &str =
    "boundary = { left = { type = 'port', incident = 1 }, right = { type = 'port' } }";
