// A box with a corner at the origin: a grid of nx by ny by nz cells, each cut into six tetrahedra.
SetFactory("OpenCASCADE");
DefineConstant[ lx = 1, ly = 1, lz = 1, nx = 16, ny = 16, nz = 16 ];

Box(1) = {0, 0, 0, lx, ly, lz};

Transfinite Curve{9:12} = nx + 1;
Transfinite Curve{2:8:2} = ny + 1;
Transfinite Curve{1:7:2} = nz + 1;
Transfinite Surface{1:6};
Transfinite Volume{1};

Physical Surface("left") = {1};
Physical Surface("right") = {2};
Physical Surface("front") = {3};
Physical Surface("back") = {4};
Physical Surface("bottom") = {5};
Physical Surface("top") = {6};
Physical Volume("body") = {1};
