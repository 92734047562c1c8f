// A round muffler whose pipes do not line up, in metres. The ring of wool lines its chamber.
//     gmsh -3 muffler.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0.3, 0, 0, 0.1};            // The chamber
Cylinder(2) = {0, 0, 0, 0.3, 0, 0, 0.07};           // Its core of air
Cylinder(3) = {-0.1, 0.03, 0, 0.1, 0, 0, 0.025};    // The inlet
Cylinder(4) = {0.3, -0.03, 0, 0.1, 0, 0, 0.025};    // The outlet
BooleanFragments{ Volume{1:4}; Delete; }{}

air() = Volume In BoundingBox{-1, -0.08, -0.08, 1, 0.08, 0.08};
wool() = Volume{:};
wool() -= air();
Physical Volume("air") = air();
Physical Volume("wool") = wool();
Physical Surface("inlet") = Surface In BoundingBox{-0.101, -1, -1, -0.099, 1, 1};
Physical Surface("outlet") = Surface In BoundingBox{0.399, -1, -1, 0.401, 1, 1};

// Cells of order 2 follow the round walls.
Mesh.MeshSizeMax = 0.04;
Mesh.MeshSizeFromCurvature = 9;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
Mesh.Binary = 1;
