// A rod from the origin along x, in nx cells.
DefineConstant[ lx = 1, nx = 256 ];

Point(1) = {0, 0, 0};
Point(2) = {lx, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = nx + 1;

Physical Point("left") = {1};
Physical Point("right") = {2};
Physical Curve("body") = {1};
