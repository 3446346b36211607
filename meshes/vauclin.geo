// The right half of the sand slab of Vauclin, Khanji and Vachaud (1979), refined at the recharge
// strip. Centimetres.
DefineConstant[
  size = 10,      // of the cells far from the strip; this gives about the paper's 1,406 vertices
  refinement = 3, // how many times smaller they are on it
  strip = 50,     // half of the strip's width
  ditch = 65,     // the water level on the right
  width = 300,
  height = 200
];

Point(1) = {0, 0, 0, size};
Point(2) = {width, 0, 0, size};
Point(3) = {width, ditch, 0, size};
Point(4) = {width, height, 0, size};
Point(5) = {strip, height, 0, size / refinement};
Point(6) = {0, height, 0, size / refinement};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("sand") = {1};
Physical Curve("bottom") = {1};
Physical Curve("ditch") = {2};
Physical Curve("right") = {2, 3};
Physical Curve("top") = {4, 5};
Physical Curve("recharge") = {5};
Physical Curve("left") = {6};
