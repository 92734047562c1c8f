//! The geometry of one panel, as the caller gives it.

use crate::Error;
use crate::scale::{Spacing, extent};

/// One panel of a [`Scene`](crate::Scene): a planar domain, or a slice of a solid one.
#[derive(Clone, Debug)]
pub struct View {
    pub(super) points: Vec<[f64; 2]>,
    pub(super) triangles: Vec<[usize; 3]>,
    pub(super) axes: [String; 2],
    pub(super) caption: String,
    pub(super) outlines: Vec<[[f64; 2]; 2]>,
    pub(super) shaded: Vec<usize>,
    pub(super) markers: Vec<([f64; 2], String)>,
    pub(super) is_graph: bool,
    pub(super) spacings: [Spacing; 2],
    pub(super) regions: Vec<(String, Vec<usize>)>,
    pub(super) boundaries: Vec<(String, Vec<[[f64; 2]; 2]>)>,
}

impl View {
    /// Triangles of either orientation, on axes named x and y. They need not share their points,
    /// and points that no triangle uses are ignored.
    pub fn new(points: Vec<[f64; 2]>, triangles: Vec<[usize; 3]>) -> Self {
        Self {
            points,
            triangles,
            axes: ["x".into(), "y".into()],
            caption: String::new(),
            outlines: Vec::new(),
            shaded: Vec::new(),
            markers: Vec::new(),
            is_graph: false,
            spacings: Default::default(),
            regions: Vec::new(),
            boundaries: Vec::new(),
        }
    }

    /// Names the horizontal and the vertical axis.
    pub fn axes(self, horizontal: &str, vertical: &str) -> Self {
        Self { axes: [horizontal.into(), vertical.into()], ..self }
    }

    /// Says that the axes have units of their own, so that the panel need not keep their proportion.
    pub fn graph(self) -> Self {
        Self { is_graph: true, ..self }
    }

    /// Sets how values are laid along the axes of a [graph](Self::graph). Outlines and markers need linear ones.
    pub fn spacing(self, horizontal: Spacing, vertical: Spacing) -> Self {
        Self { spacings: [horizontal, vertical], ..self }
    }

    /// Names some triangles, for [`Scene::draw_parts`](crate::Scene::draw_parts). A later region covers an earlier one.
    pub fn region(mut self, name: &str, triangles: impl IntoIterator<Item = usize>) -> Self {
        self.regions.push((name.into(), triangles.into_iter().collect()));
        self
    }

    /// Names some line segments likewise.
    pub fn boundary(
        mut self,
        name: &str,
        segments: impl IntoIterator<Item = [[f64; 2]; 2]>,
    ) -> Self {
        self.boundaries.push((name.into(), segments.into_iter().collect()));
        self
    }

    /// Sets the line above the panel, such as `z = 0.5`.
    pub fn caption(self, caption: &str) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Adds line segments that are drawn over the field, such as walls and the edges of regions.
    pub fn outlines(mut self, segments: impl IntoIterator<Item = [[f64; 2]; 2]>) -> Self {
        self.outlines.extend(segments);
        self
    }

    /// Hatches these triangles, and leaves their values out of the colour bar's range.
    pub fn shaded(mut self, triangles: impl IntoIterator<Item = usize>) -> Self {
        self.shaded.extend(triangles);
        self
    }

    /// Adds dots with names. Those outside the axes are left out, and so are the names when more
    /// than twelve dots remain.
    pub fn markers(mut self, markers: impl IntoIterator<Item = ([f64; 2], String)>) -> Self {
        self.markers.extend(markers);
        self
    }

    /// Checks the view, whose number is `view`, and gives the range of its triangles on each axis.
    pub(super) fn checked_ranges(&self, view: usize) -> Result<[[f64; 2]; 2], Error> {
        let corners = self.triangles.as_flattened();
        let sets = self.regions.iter().map(|it| &it.1).chain([&self.shaded]);
        let sets = sets.map(|set| ("triangle", &set[..], self.triangles.len()));
        for (kind, indices, count) in
            [("point", corners, self.points.len())].into_iter().chain(sets)
        {
            if let Some(&index) = indices.iter().find(|&&index| index >= count) {
                return Err(Error::Index { view, kind, index, count });
            }
        }
        let coordinate =
            |point: usize, axis: usize| self.spacings[axis].coordinate(self.points[point][axis]);
        let finite = |point: usize| (0..2).all(|axis| coordinate(point, axis).is_finite());
        if let Some(&point) = corners.iter().find(|&&point| !finite(point)) {
            return Err(Error::Point { view, point, at: self.points[point] });
        }
        let range = |axis: usize| {
            let range = extent(corners.iter().map(|&point| coordinate(point, axis)));
            range.filter(|[low, high]| (high - low).is_normal()).ok_or(Error::Empty { view })
        };
        Ok([range(0)?, range(1)?])
    }
}
