// The ground under a line of electrodes. (xs, zs) is the surface, out to the far boundary at both
// ends. The model lies under its points `first` to `last`, above the line (floor_xs, floor_zs).
If (!Exists(xs))
  xs[] = {-20, -2, 2, 20}; zs[] = {0, 0, 0, 0}; first = 2; last = 3; bottom = -20;
  floor_xs[] = {-2, 2}; floor_zs[] = {-1, -1};
EndIf

count = #xs[];
For i In {1:count}
  Point(i) = {xs[i - 1], zs[i - 1], 0};
EndFor
For i In {1:count - 1}
  Line(i) = {i, i + 1};
EndFor

// From the left end of the model down, along its floor, and up again.
end = count + #floor_xs[];
For i In {count + 1:end}
  Point(i) = {floor_xs[i - count - 1], floor_zs[i - count - 1], 0};
  Line(i) = {i == count + 1 ? first : i - 1, i};
EndFor
Line(end + 1) = {end, last};

Point(end + 1) = {xs[count - 1], bottom, 0};
Point(end + 2) = {xs[0], bottom, 0};
Line(end + 2) = {count, end + 1};
Line(end + 3) = {end + 1, end + 2};
Line(end + 4) = {end + 2, 1};

Curve Loop(1) = {first:last - 1, -(end + 1):-(count + 1)};
Curve Loop(2) = {1:first - 1, count + 1:end + 1, last:count - 1, end + 2:end + 4};
Plane Surface(1) = {1};
Plane Surface(2) = {2};

// Buried electrodes.
If (Exists(buried))
  For i In {0:#buried[] / 2 - 1}
    Point(end + 3 + i) = {buried[2 * i], buried[2 * i + 1], 0};
  EndFor
  Point{end + 3:end + 2 + #buried[] / 2} In Surface{1};
EndIf
