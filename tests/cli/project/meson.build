project('counter', 'c')

counter = shared_library('counter', 'counter.c')
executable('main', 'main.c', link_with: counter, dependencies: dependency('threads'))
