// Half a section through a cylinder of soil under a dripper: x is the radius. Refined at the
// ponded entry zone. Centimetres.
DefineConstant[
  size = 1.6,     // of the cells far from the pond; this gives about the paper's 1,651 vertices
  refinement = 4, // how many times smaller they are under it
  pond = 5.6,     // its radius
  radius = 41,
  height = 40
];

Point(1) = {0, 0, 0, size};
Point(2) = {radius, 0, 0, size};
Point(3) = {radius, height, 0, size};
Point(4) = {pond, height, 0, size / refinement};
Point(5) = {0, height, 0, size / refinement};
For i In {1:5}
  Line(i) = {i, i % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Surface("loam") = {1};
Physical Curve("bottom") = {1};
Physical Curve("wall") = {2};
Physical Curve("top") = {3, 4};
Physical Curve("pond") = {4};
Physical Curve("axis") = {5};
