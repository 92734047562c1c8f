// A duct 100 mm wide that turns through 90 degrees, with 40 mm of lining outside the bend.
// All lengths are in millimetres.
h = 12;
Point(1) = {0, 0, 0, h};  // the centre of the bend
Point(2) = {-200, -50, 0, h};   Point(3) = {0, -50, 0, h};
Point(4) = {50, 0, 0, h};       Point(5) = {50, 200, 0, h};
Point(6) = {150, 200, 0, h};    Point(7) = {150, 0, 0, h};
Point(8) = {0, -150, 0, h};     Point(9) = {-200, -150, 0, h};
Point(10) = {0, -190, 0, h};    Point(11) = {190, 0, 0, h};

Line(1) = {2, 3};  Circle(2) = {3, 1, 4};  Line(3) = {4, 5};  Line(4) = {5, 6};
Line(5) = {6, 7};  Circle(6) = {7, 1, 8};  Line(7) = {8, 9};  Line(8) = {9, 2};
Line(9) = {8, 10};  Circle(10) = {10, 1, 11};  Line(11) = {11, 7};

// Both surfaces use curve 6, so their meshes share its nodes.
Curve Loop(1) = {1:8};            Plane Surface(1) = {1};
Curve Loop(2) = {6, 9, 10, 11};   Plane Surface(2) = {2};

// The problem file refers to these names.
Physical Surface("air") = {1};
Physical Surface("lining") = {2};
Physical Curve("inlet") = {8};
Physical Curve("outlet") = {4};
