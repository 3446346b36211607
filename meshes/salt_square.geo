// A square of loam, refined at an inlet in the middle of its top, where x = 0. Metres.
DefineConstant[
  size = 0.04,    // of the cells on the sides; this gives about the paper's 9,869 vertices
  refinement = 8, // how many times smaller they are at the inlet
  inlet = 0.1,    // its width
  side = 2
];

Point(1) = {-side / 2, 0, 0};
Point(2) = {side / 2, 0, 0};
Point(3) = {side / 2, side, 0};
Point(4) = {inlet / 2, side, 0};
Point(5) = {-inlet / 2, side, 0};
Point(6) = {-side / 2, side, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

// The cells keep their smallest size through the wetted bulb, and then grow to the sides.
Field[1] = Distance;
Field[1].CurvesList = {4};
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = size / refinement;
Field[2].SizeMax = size;
Field[2].DistMin = 0.1 * side;
Field[2].DistMax = 0.38 * side;
Background Field = 2;
Mesh.MeshSizeMax = size;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Surface("loam") = {1};
Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3, 4, 5};
Physical Curve("inlet") = {4};
Physical Curve("left") = {6};
