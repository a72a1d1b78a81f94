#version 450
// Squares each number. After a change: glslangValidator -V square.comp -o square.spv

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Numbers { uint numbers[]; };
layout(binding = 1) writeonly buffer Squares { uint squares[]; };

void main() {
  uint i = gl_GlobalInvocationID.x;
  if (i < numbers.length()) squares[i] = numbers[i] * numbers[i];
}
