// A square of two soils: a block in the upper right corner, and the L that remains. Centimetres.
// The paper shows the interface only in a figure; this position is an assumption.
DefineConstant[
  size = 0.5,    // of the cells; this gives about the paper's 47,045 vertices
  corner_x = 50, // the block's lower left corner
  corner_z = 50,
  side = 100
];

Point(1) = {0, 0, 0};
Point(2) = {side, 0, 0};
Point(3) = {side, corner_z, 0};
Point(4) = {side, side, 0};
Point(5) = {corner_x, side, 0};
Point(6) = {0, side, 0};
Point(7) = {corner_x, corner_z, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {5, 7};
Line(8) = {7, 3};
Curve Loop(1) = {1, 2, -8, -7, 5, 6};
Curve Loop(2) = {3, 4, 7, 8};
Plane Surface(1) = {1};
Plane Surface(2) = {2};
MeshSize{:} = size;

Physical Surface("ell") = {1};
Physical Surface("block") = {2};
Physical Curve("bottom") = {1};
Physical Curve("right") = {2, 3};
Physical Curve("top") = {4, 5};
Physical Curve("left") = {6};
